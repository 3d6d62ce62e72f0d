"""The ranges over which `tune` searches each built-in swarm's settings.

Swarms that share a setting share its range, so that none is favoured. The ranges are judgements
that cover the values found in the literature. `auto` and `gp_swarm` choose their own settings.
"""

_SIZE = {"size": "between(5, 200, log=True)"}
_TOPOLOGY = {"topology": "among(star, ring, von_neumann)"}
_INERTIA = "between(0.2, 0.95)"
_PULL = "between(0.3, 2.5)"
_COEFFICIENTS = {"c1": _PULL, "c2": _PULL}
_FALLING = "linear(between(0.4, 1.0), between(0.1, 0.6))"
_STEPS = "between(2, 30, log=True)"
_CANONICAL = _SIZE | {"inertia": _INERTIA} | _COEFFICIENTS | _TOPOLOGY
_QUADRATIC = {"inertia": "quadratic(between(0.4, 1.0), between(0.1, 0.6))"}

RANGES: dict[str, dict[str, str]] = {
    "adaptive_pso": _SIZE,
    "restarts": {"grow": "between(1.0, 3.0)", "patience": _STEPS},
    "pso": _CANONICAL,
    "spso2011": _SIZE | {"w": _INERTIA, "c": _PULL},
    "clpso": _SIZE | {"inertia": _FALLING, "c": _PULL, "gap": _STEPS},
    "hclpso": _SIZE | {"inertia": _FALLING, "explorers": "between(0.1, 0.7)", "gap": _STEPS},
    "fips": _SIZE | {"phi": "between(4.01, 4.6)", "neighbours": "among(von_neumann, ring)"},
    "bare_bones": _SIZE | {"keep": "between(0.0, 0.8)"} | _TOPOLOGY,
    "qpso": _SIZE | {"start": "between(0.5, 1.5)", "end": "between(0.1, 0.9)"} | _TOPOLOGY,
    "cso": _SIZE | {"phi": "between(0.0, 0.3)"},
    "pareto_swarm": _SIZE,
    "smpso": _SIZE | {"leaders": "between(5, 200, log=True)", "w": "between(0.05, 0.95)"},
    "decomposed": {"problems": "between(3, 100, log=True)"},
    "pso_ud": _SIZE | {"inertia": "between(0.2, 1.2)"} | _COEFFICIENTS | {"period": _STEPS},
    "ngpso": _SIZE | _QUADRATIC | _COEFFICIENTS | {"patience": _STEPS},
    "npso": _SIZE | _QUADRATIC | _COEFFICIENTS,
    "gpso": _SIZE | _COEFFICIENTS | {"patience": _STEPS},
    "sc_pso": _SIZE | _TOPOLOGY,
    "dcw_pso": _SIZE | _COEFFICIENTS,
    "ldc_pso": _SIZE | {"inertia": _FALLING},
    "dpso": _SIZE | {"inertia": _FALLING},
    "ss_pso": _CANONICAL,
}
