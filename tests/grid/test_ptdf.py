import itertools

import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_v2g import InputError, phase_shift_flows, ptdf


def triangle(order="ABC", slack="A"):
    n = pypsa.Network()
    n.add("Bus", list(order), v_nom=380)
    n.add("Line", ["AB", "BC", "AC"], bus0=list("ABA"), bus1=list("BCC"), x=10, s_nom=100)
    n.add("Generator", "slack", bus=slack, control="Slack")
    return n


@pytest.mark.parametrize(("order", "slack"), list(itertools.product(["ABC", "CAB", "BCA"], "ABC")))
def test_a_triangle_splits_two_to_one(order, slack):
    factors = ptdf(triangle(order, slack))
    flows = factors @ pd.Series({"A": 90, "B": 0, "C": -90})
    assert flows["Line"].to_dict() == pytest.approx({"AC": 60, "AB": 30, "BC": 30})
    assert (factors[slack] == 0).all()


def test_no_factor_crosses_a_dc_link():
    n = triangle()
    n.add("Bus", ["D", "E", "alone"], v_nom=380)
    n.add("Line", "DE", bus0="D", bus1="E", x=5, s_nom=100)
    n.add("Link", "cable", bus0="C", bus1="D", p_nom=100)
    factors = ptdf(n).loc["Line"]
    assert (factors.loc["DE", ["A", "B", "C", "alone"]] == 0).all()
    assert (factors.loc[["AB", "BC", "AC"], ["D", "E", "alone"]] == 0).all(axis=None)
    assert factors.loc["DE", "D"] - factors.loc["DE", "E"] == pytest.approx(1)


@pytest.mark.parametrize("x", [0, np.inf])
def test_a_line_without_reactance_is_named(x):
    n = triangle()
    n.lines.loc["BC", "x"] = x
    with pytest.raises(InputError, match="Line 'BC': the reactance"):
        ptdf(n)


def test_a_line_out_of_service_carries_nothing():
    n = triangle()
    n.lines.loc["AC", "active"] = False
    assert (ptdf(n) @ pd.Series({"A": 90, "B": 0, "C": -90}))["Line"].to_dict() == pytest.approx({"AB": 90, "BC": 90})


@pytest.mark.parametrize("shift_deg", [0, 8])
def test_flows_equal_pypsas_on_scigrid(scigrid, shift_deg):
    n = scigrid
    n.transformers.loc[n.transformers.index[[3, 40]], "phase_shift"] = shift_deg
    output = n.get_switchable_as_dense("Generator", "p_max_pu") * n.generators.p_nom
    n.generators_t.p_set = output * n.loads_t.p_set.sum(axis=1).item() / output.sum(axis=1).item()
    n.lpf()
    shifted = phase_shift_flows(n)
    flows = ptdf(n) @ n.buses_t.p.T + shifted
    assert (abs(shifted).max().item() > 10) == bool(shift_deg)
    assert flows.loc["Line"].T.to_numpy() == pytest.approx(n.lines_t.p0[n.lines.index].to_numpy(), abs=1e-5)
    assert flows.loc["Transformer"].T.to_numpy() == pytest.approx(n.transformers_t.p0.to_numpy(), abs=1e-5)
