"""The plates of several levels, of two exposures and of the prevented fraction."""

from jaxmis.atlases.formulas import Formula
from jaxmis.atlases.plate import Plate, both_signs, span

QUINTILES = {"model": "exposure_levels", "levels": "5", "validity": span(0.3, 0.95), "p_d0": 0.1, "se_d": 0.8}
A_AND_B = {"model": "two_exposures", "p_a": 0.3, "p_b": 0.4, "rr_a": 2.5, "rr_b": 1.6, "p_d0": 0.02}

LEVELS = [
    Plate(
        "middle-level",
        "Independent errors can inflate the relative risk of a middle level",
        "With three levels, errors need no dependence to inflate an effect. People at the top who are recorded one "
        "level too low bring their risk to the middle. If that befalls a fifth of those above level 0, and the top "
        "level has a relative risk of 5, a true 1.2 in the middle is measured as 1.71. Records that are too high "
        "dilute the middle instead. It is safe where its risk is already close to the top's (d).",
        "rr_1_bias",
        {
            "x": "up",
            "y": "down",
            "col": "rr_2",
            "row": "rr_1",
            "contours": [-0.2, -0.1, 0.1, 0.2, 0.4, 0.7],
            "labels": {
                "rr_1_bias": "Relative bias of the middle level's RR",
                "up": "Chance of a record one level too high",
                "down": "Chance of a record one level too low",
            },
        },
        {
            "model": "exposure_levels",
            "up": span(0, 0.4),
            "down": span(0, 0.4),
            "rr_1": [1.2, 1.6],
            "rr_2": [2, 3, 5],
            "p_e_1": 0.3,
            "p_e_2": 0.2,
            "p_d0": 0.05,
        },
        [
            "Each recorded level mixes the true ones, whose shares are `p_0`, `p_e_1` and `p_e_2`. With the chances "
            "`up` and `down` of a record one level too high and too low, the recorded levels 1 and 0 have the relative "
            "risks",
            Formula(
                "R_1 = (up*p_0 + (1 - up - down)*p_e_1*rr_1 + down*p_e_2*rr_2)"
                "/(up*p_0 + (1 - up - down)*p_e_1 + down*p_e_2)"
            ),
            Formula("R_0 = ((1 - up)*p_0 + down*p_e_1*rr_1)/((1 - up)*p_0 + down*p_e_1)"),
            Formula("rr_1_measured = R_1/R_0"),
        ],
    ),
    Plate(
        "trend-flattened",
        "The dependence that flattens a trend over quintiles",
        "A protective trend is fragile, since it is flattened when those who over-report the exposure also over-report "
        "the disease. At a validity of 0.5 and a specificity of 0.95, a dependence of 0.07 hides a halving of the risk "
        "from the lowest quintile to the highest; at a validity of 0.9 it takes 0.22. A harmful trend is flattened by "
        "a negative dependence, and it takes more.",
        "crit_flat_dependence",
        {
            "x": "validity",
            "y": "rr",
            "col": "sp_d",
            "width": 120,
            **both_signs(0.05, 0.1, 0.2, 0.5),
            "labels": {"crit_flat_dependence": "Dependence that flattens it", "rr": "True RR of the top quintile"},
        },
        {**QUINTILES, "rr": span(0.4, 2.5, "log"), "sp_d": [0.95, 0.99]},
        [
            "The trend `trend_true` is the slope of risk on the level. Dependence moves the measured one in a straight "
            "line, from `trend_independent` under independent errors to a sharp bound. For a protective exposure,",
            Formula("crit_flat_dependence = -(trend_independent/(trend_upper - trend_independent))", given={"rr": 0.6}),
        ],
    ),
    Plate(
        "trend-created",
        "The trend over quintiles that dependence creates from no effect",
        "No quintile differs in its true risk. Yet at a validity of 0.5 and a specificity of 0.95, a dependence of 0.1 "
        "gives the top quintile a relative risk of 1.25. A better instrument helps slowly: at a validity of 0.9 it is "
        "still 1.14.",
        "rr_measured",
        {
            "x": "validity",
            "by": "dependence",
            "col": "sp_d",
            "labels": {"rr_measured": "Measured RR of the top quintile"},
        },
        {**QUINTILES, "dependence": [0.05, 0.1, 0.2, 0.3], "rr": 1, "sp_d": [0.9, 0.95, 0.99]},
        [
            "The validity `validity` is the correlation of a true and a measured normal score, each cut into fifths. "
            "With no true effect, the measured trend is `dependence` times its upper bound."
        ],
    ),
]
TWO_EXPOSURES = [
    Plate(
        "ranks-swap",
        "Where two exposures swap ranks",
        "Exposure A causes more cases than B: its true AR leads by 0.11 or more. Only A is recorded with error, and in "
        "the blue region B seems to lead. At a specificity of 0.9, a sensitivity of 0.7 is enough for that. If the two "
        "exposures go together, B also takes over the cases that A loses, and 0.8 is enough.",
        "lead_measured",
        {
            "x": "se_a",
            "y": "sp_a",
            "col": "association",
            "contours": [-0.3, -0.2, -0.1, -0.05, 0.05, 0.1],
            "labels": {"lead_measured": "Measured AR of A less that of B"},
        },
        {**A_AND_B, "se_a": span(0.5, 1), "sp_a": span(0.6, 1), "association": [0, 0.3, 0.6]},
        [
            "The lead is the same for the adjusted and the partial AR, so both swap at once.",
            Formula("lead_measured = adjusted_a_measured - adjusted_b_measured"),
        ],
    ),
    Plate(
        "blame",
        "Blame moves to what is measured well",
        "B is recorded perfectly, and yet errors in A bias its share of the cases. At a sensitivity of 0.7, the "
        "partial AR of B is 8% too high if the two exposures are independent, and 37% too high at an association of "
        "0.3. It is too low only where they avoid each other. That of A is too low almost throughout.",
        "partial_a_bias,partial_b_bias",
        {"x": "se_a", "y": "association", "width": 120, "contours": [-0.5, -0.2, -0.1, 0.1, 0.2, 0.5, 1]},
        {**A_AND_B, "se_a": span(0.5, 1), "sp_a": 0.9, "association": span(-0.5, 0.8)},
        [
            "The partial AR is the mean of what removing an exposure achieves when it goes first, which is its "
            "adjusted AR, and when it goes last. `joint_measured` is the joint AR of both.",
            Formula("partial_b_measured = (adjusted_b_measured + joint_measured - adjusted_a_measured)/2"),
        ],
    ),
]
PREVENTION = [
    Plate(
        "prevented-fraction",
        "The dependence that inflates the prevented fraction",
        "Independent errors understate the prevented fraction (PF). It is inflated by a covariance of the sign "
        "opposite to that which inflates a harmful effect. In situations I and IV that is a negative one, which good "
        "records put out of reach unless the protection is weak or, in IV, the exposure rare. In situation III it is "
        "positive, and good records do not help: at `rr = 0.8` and `p_e = 0.5`, 23% of the bound suffices at "
        "accuracies of 0.7, and 15% at 0.9. Situation II needs no map: any positive covariance inflates PF.",
        "crit_prevented_frac",
        {"x": "p_e", "y": "rr", "col": "situation", "row": "accuracy_e", "width": 170, **both_signs(0.1, 0.2, 0.5)},
        {
            "situation": ["I", "III", "IV"],
            "p_e": span(0, 1),
            "rr": span(0.2, 1),
            "accuracy_e": [0.7, 0.9],
            "accuracy_d": "accuracy_e",
            "p_d0": 0.05,
        },
        [
            "The prevented fraction is a function of AR alone, so the two are unbiased at the same covariance.",
            Formula("prevented_measured = ar_measured/(ar_measured - 1)"),
            Formula("crit_prevented = (K_ar - K_0)/w"),
        ],
    )
]
