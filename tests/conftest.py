import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("PYPSA_V2G_MIRROR", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set PYPSA_V2G_MIRROR to a folder that mirrors it")
    return Path(folder)
