"""Rewrite the tables of results in the README and the manual, and the README's map, from the folders of runs."""

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from PIL import Image

from docs.result_tables import backcast, europe, sensitivity, study
from docs.result_tables.runs import Missing, Runs
from pypsa_v2g.errors import UserError

ROOT = Path(__file__).parents[2]
BLOCKS = {
    "README.md": [europe.answer, sensitivity.answer_range, study.answer_as_published],
    "docs/europe.md": [europe.market, europe.cars, europe.redispatch, europe.regions, europe.german_car],
    "docs/sensitivity.md": [sensitivity.cases, sensitivity.break_even, sensitivity.other_weather],
    "docs/study.md": [study.pathway, study.changes_in_2030],
    "docs/validation.md": [backcast.prices, backcast.zones, backcast.german_redispatch],
}
END = "<!-- end of results -->"
MAP = "docs/europe.png"
MAP_OF_RUN = "maps/cars_grid_sizing_change_grid_aware_2030.png"
MAP_WIDTH_PIXELS = 1000


def rewrite(folders: Iterable[Path], root: Path = ROOT) -> list[str]:
    """Write every block that the folders have tables for, or nothing on an error. Return what became of each."""
    runs = Runs(folders)
    texts, outcomes = {}, []
    for page, blocks in BLOCKS.items():
        text = (root / page).read_text(encoding="utf-8")
        for block in blocks:
            start = f"<!-- results: {block.__name__} -->"
            # A block without its end must not swallow the text up to that of the next one.
            places = list(re.finditer(f"{start}((?:(?!<!-- results: ).)*?){END}", text, re.DOTALL))
            if len(places) != 1:
                raise UserError(f"{page} must have {start} once, followed by {END}.")
            try:
                text = f"{text[: places[0].start(1)]}\n\n{block(runs)}\n\n{text[places[0].end(1) :]}"
                outcomes.append(f"wrote {page}, {block.__name__}")
            except Missing as missing:
                outcomes.append(f"left  {page}, {block.__name__}: it needs {missing}")
            except (KeyError, AttributeError) as error:
                raise UserError(
                    f"{page}, {block.__name__}: the results lack {error}. Run the config that the page names."
                ) from None
        texts[page] = text
    for page, text in texts.items():
        (root / page).write_text(text, encoding="utf-8", newline="\n")
    return [*outcomes, _copy_map(runs, root)]


def _copy_map(runs: Runs, root: Path) -> str:
    try:
        picture = Image.open(runs.file("europe", MAP_OF_RUN)).convert("RGB")
    except Missing as missing:
        return f"left  {MAP}: it needs {missing}"
    picture.thumbnail((MAP_WIDTH_PIXELS, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(dither=Image.Dither.NONE).save(root / MAP, optimize=True)
    return f"wrote {MAP}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m docs.result_tables", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="results/europe, results/study or results/backcast*")
    try:
        print("\n".join(rewrite(parser.parse_args().folders)))
    except UserError as error:
        sys.exit(str(error))
