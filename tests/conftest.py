import gc
import os
from pathlib import Path

import pypsa
import pytest
from threadpoolctl import threadpool_limits

from pypsa_v2g.config import InputsConfig
from pypsa_v2g.inputs.assemble import assemble_inputs
from pypsa_v2g.inputs.europe.zone_tables import build_zone_tables
from pypsa_v2g.inputs.sources import read_register
from pypsa_v2g.inputs.store import Inputs, write_inputs
from testkit.mirror import SCIGRID, missed_closed_source, place_in

pytest_plugins = ["testkit.marks"]

RESOURCES = Path(__file__).parents[1] / "resources"

# Tests use no network, and PyPSA would look for updates whenever one reads a file.
pypsa.options.general.allow_network_requests = False


def pytest_collection_finish():
    """Spare the garbage collector the objects of all libraries, and let it run less often."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Skip a test that fails for want of a closed source, as `testkit.mirror` fetches none."""
    try:
        return (yield)
    except Exception as error:
        if "mirror" in item.funcargs and (key := missed_closed_source(error, item.funcargs["mirror"])):
            pytest.skip(f"needs {key}, which has no open licence, in the mirror")
        raise


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run side by side, and BLAS threads that wait for a busy core are slower by orders of magnitude."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("PYPSA_V2G_MIRROR", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set PYPSA_V2G_MIRROR to a folder filled by `python -m testkit.mirror`")
    return Path(folder)


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder, *assemble_inputs(InputsConfig(), [2030], RESOURCES))
    return folder


@pytest.fixture(scope="session")
def sample_inputs(sample_folder):
    return Inputs(sample_folder)


@pytest.fixture(scope="session")
def european_zone_tables(mirror):
    register = read_register(RESOURCES / "sources.csv")
    files = {key: place_in(mirror, source) for key, source in register.items()}
    return build_zone_tables(files, ["DE"], [2030], RESOURCES)


@pytest.fixture
def scigrid(mirror):
    """Hour 12 of PyPSA's German example without storage, with the ratings of its redispatch example."""
    n = pypsa.Network(place_in(mirror, SCIGRID))
    n.set_snapshots(n.snapshots[12:13])
    n.remove("StorageUnit", n.storage_units.index)
    n.lines["s_max_pu"] = 0.7
    n.lines.loc[["316", "527", "602"], "s_nom"] = 1715
    return n
