import pytest

from pypsa_v2g.inputs.labels import data_label


@pytest.mark.parametrize(
    ("sources", "label"),
    [
        (["own", "own"], "own"),
        (["synthetic"], "synthetic"),
        (["own", "public"], "public and own"),
        (["public and own", "public"], "public and own"),
        (["public", "synthetic", "own"], "partly synthetic"),
        (["partly synthetic", "public"], "partly synthetic"),
    ],
)
def test_the_label_of_several_sources_hides_no_synthetic_one(sources, label):
    assert data_label(iter(sources)) == label
