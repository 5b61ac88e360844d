"""Which live value a column gets."""

import numpy as np
import pytest

from twin.proposal.columns import Column
from twin.setup.namesakes import namesake
from twin.setup.signals import Signal

NODES = [
    Signal(name, {"source": "plc", "address": address, "field": field}, Column(name, np.ones(1)))
    for name, address, field in [
        ("Plant/E1/HotIn", "ns=2;i=11", ""),
        ("Plant/E2/HotIn", "ns=2;i=12", ""),
        ("Plant/E1/Oil outlet/Value", "ns=2;i=13", ""),
        ("Flow", "ns=3;s=DB4.FT_203.PV", ""),
        ("meters/7001 t_ret", "meters/7001", "t_ret"),
        ("meters/7002 t_ret", "meters/7002", "t_ret"),
    ]
]


@pytest.mark.parametrize(
    ("column", "device", "place"),
    [
        ("E2.hot_in [°C]", [], 1),
        ("Server\\Plant\\E1\\Hot In", [], 0),
        ("Oil outlet (degC)", [], 2),
        ("FT-203 Cold flow (m3/h)", [], 3),
        ("t_ret", ["7002"], 5),
        ("t_ret", [], None),
        ("Hot in", [], None),
        ("Flow temperature", [], None),
        ("E3.hot_in", [], None),
        ("E2/Oil outlet", [], None),
    ],
)
def test_a_column_gets_the_one_node_of_its_name(column, device, place):
    assert namesake(column, device, NODES) is (None if place is None else NODES[place])
