import pandas as pd
import pytest

from pypsa_v2g import InputError
from pypsa_v2g.config import InputsConfig
from pypsa_v2g.inputs.assemble import assemble_inputs
from pypsa_v2g.inputs.checks import check_tables, year_hours
from pypsa_v2g.inputs.sample.tables import sample_tables
from pypsa_v2g.inputs.schema import TABLES
from pypsa_v2g.inputs.user import read_user_table

HEADER = "zone,year,demand_twh,electric_cars\n"
DEMAND = HEADER + "Süd,2030,1234.5,2000000\nNA,2030,7,0\n"
GERMAN = "zone;year;demand_twh;electric_cars\nSüd;2030;1.234,5;2.000.000\nNA;2030;7;0\n"


def read(name, content, tmp_path):
    file = tmp_path / "mine.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_user_table(TABLES[name], file)


@pytest.mark.parametrize(
    "content",
    [
        DEMAND,
        DEMAND.encode("utf-8-sig"),
        DEMAND.replace(",", "\t").encode("utf-16"),
        DEMAND.encode("utf-16-be"),
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        "sep=;\n" + GERMAN,
        "Demand, by zone\n\n" + DEMAND + "\n,,,\n",
        DEMAND.replace(HEADER, " Zone , Year,Demand TWh,ELECTRIC_CARS,\n").replace("\n", "\r"),
        "<table><tr><td>" + GERMAN.replace(";", "<td>").replace("\n", "<tr><td>") + "</table>",
        '"' + DEMAND.strip().replace("\n", '"\n"') + '"',
        HEADER + '"Süd","2030","1,234.5","2 000 000"\nNA,2030.0,7,0e0\n',
    ],
)
def test_a_table_reads_alike_however_it_was_saved(content, tmp_path):
    assert read("demand", content, tmp_path).to_numpy().tolist() == [["Süd", 2030, 1234.5, 2e6], ["NA", 2030, 7, 0]]


def test_an_excel_workbook_reads_like_text(tmp_path):
    table = read("demand", DEMAND, tmp_path)
    with pd.ExcelWriter(tmp_path / "mine.xlsx") as book:
        pd.Series(["My notes"]).to_excel(book, sheet_name="about")
        table.to_excel(book, sheet_name="demand", index=False, startrow=2)
    assert read_user_table(TABLES["demand"], tmp_path / "mine.xlsx").to_numpy().tolist() == table.to_numpy().tolist()


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%Y/%m/%d %H:%M", "local"],
)
def test_times_read_alike_in_any_spelling(spelling, tmp_path):
    hours = year_hours(2016)
    text = (
        hours.tz_localize("UTC").tz_convert("Europe/Berlin").map(str)
        if spelling == "local"
        else hours.strftime(spelling)
    )
    table = read("load", pd.DataFrame({"time_utc": text, "XA": range(len(hours))})[::-1].to_csv(index=False), tmp_path)
    assert table.index.equals(hours)
    assert list(table.XA) == list(range(len(hours)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("zone;year;demand_twh;electric_cars\nXA;2030;1.234;5\n", "line 2, column demand_twh: '1.234' is ambiguous"),
        (HEADER + "XA,2030,7,many\n", "line 2, column electric_cars: 'many' is not a number"),
        (HEADER + "XA,2030,7,5,3\n", "line 2 has a cell under no column name"),
        ("zone,year,demand,electric_cars\n", "column demand_twh is missing; rename demand"),
        (HEADER.replace("\n", ",note\n"), "column note is unknown"),
        (DEMAND.encode() + b"K\xfcste,2030,1,1", "line 4 is not UTF-8"),
        ("", "is empty"),
        ("a,b\n", "found no header row"),
        (b"\x81\x8d\x90", "not text"),
    ],
)
def test_an_unreadable_table_is_refused_with_its_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=f"(?s)mine.csv: .*{message}"):
        read("demand", content, tmp_path)


def test_the_stored_tables_are_valid_as_a_users_own(sample_folder, sample_inputs, tmp_path):
    files = {name: str(sample_folder / table.file_name) for name, table in TABLES.items()}
    tables, about = assemble_inputs(InputsConfig(tables=files), [2030], tmp_path)
    assert about["data"] == "own"
    for name in TABLES:
        assert tables[name].fillna(-1).to_numpy().tolist() == sample_inputs[name].fillna(-1).to_numpy().tolist()


def first(column, value):
    return lambda table: table.assign(**{column: table[column].where(table.index != table.index[0], value)})


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("lines", first("x_ohm", 0), r"\(XA111-XA112\): x_ohm must be above 0"),
        ("lines", first("bus0", "nowhere"), "bus0 nowhere is not in buses.csv"),
        (
            "region_weights",
            first("nuts_id", "DEB16"),
            "(?s)DEB16 is not in regions.csv.*NUTS version.*no row for XD111",
        ),
        ("region_weights", lambda table: table.assign(offwind=0.0), "offwind is zero in all of XA"),
        ("load", lambda table: table.drop(table.index[5]), "are missing: 2016-01-01 05:00"),
        ("load", first("XA", float("nan")), "2016-01-01 00:00: XA is empty"),
        ("load", lambda table: table.drop(columns="XB"), "has no column XB"),
        ("capacity_factors", first("XA:solar", 35.0), "XA:solar must be at most 1"),
        ("capacities", first("existing_mw", 1e9), "existing_mw is above max_mw"),
        ("demand", lambda table: pd.concat([table, table[:1]]), "repeats an earlier row"),
        ("demand", first("year", 2035), "has no row for XA in 2030"),
        ("zones", first("timezone", "Berlin"), "timezone 'Berlin' is unknown"),
        ("trip_lengths", lambda table: table[1:], "sum to 0.740"),
    ],
)
def test_a_faulty_table_is_refused_by_name(sample_inputs, name, spoil, message):
    tables = {table: sample_inputs[table] for table in TABLES}
    with pytest.raises(InputError, match=message) as error:
        check_tables(tables | {name: spoil(tables[name])}, {table: f"{table}.csv" for table in TABLES}, [2030], 2016)
    assert error.value.problems[0].startswith(f"{name}.csv: ")


@pytest.mark.parametrize(("seed", "year"), [(1, 2016), (2, 2019), (3, 2024)])
def test_the_sample_is_valid_and_plausible(seed, year):
    tables = sample_tables([2030], year_hours(year), seed)
    check_tables(tables, dict.fromkeys(TABLES, "sample"), [2030], year)
    full_load_hours = tables["capacity_factors"].sum()
    assert full_load_hours.filter(like="solar").between(500, 1600).all()
    assert full_load_hours.filter(like="onwind").between(1300, 3200).all()
    assert len(tables["regions"]) >= 30
    assert len(tables["lines"]) > 1.3 * len(tables["buses"])
