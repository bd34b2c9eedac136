"""The plates of the critical covariances, for one binary exposure."""

from jaxmis.atlases.formulas import Formula, by_situation
from jaxmis.atlases.notation import TERMS
from jaxmis.atlases.plate import Plate, both_signs, span

BOTH_FREE = {"accuracy_e": span(0.5, 1), "accuracy_d": "accuracy_e"}
BY_SITUATION = {"y": "accuracy_e", "col": "situation"}
BY_CELL = {"x": "se_e", "y": "sp_e", "col": "cell"}
ALL_FOUR = {"se_e": span(0.6, 1), "se_d": "se_e", "sp_e": span(0.9, 1), "sp_d": "sp_e"}
LEAST = "least_ar_frac,least_rr_frac,least_null_frac"
CRITICAL = {
    "ar": Formula("crit_ar = (K_ar - K_0)/w", "To inflate AR"),
    "rr": Formula("crit_rr = (K_rr - K_0)/w", "To inflate RR"),
    "null": Formula("crit_null = -(K_0/w)", "To reverse both"),
}
BOUNDS_OF: dict[str, list[str | Formula]] = {
    "ar": [Formula("ar_lower = (K_0 - L)/(q_d*(1 - q_e))"), Formula("ar_upper = (K_0 + U)/(q_d*(1 - q_e))")],
    "rr": [
        "RR′ rises with the recorded association `K` too, so the same two extremes bound it: `K = K_0 - L`, and "
        "`K = K_0 + U`."
    ],
}

OVERVIEW = [
    Plate(
        "overview",
        "Correlated errors can inflate an effect, or reverse it",
        "Independent errors (the dotted line) never inflate or reverse an effect. Dependence does both, in every "
        "situation. Where only one of AR and RR is inflated the two are discordant: one is overestimated while the "
        "other is underestimated. Better records protect against reversal, but in situations I, II and IV not against "
        "inflation: what counts there is how dependent the errors are, not how many.",
        "regime",
        {"x": "cov_frac", **BY_SITUATION, "row": "p_e"},
        {"cov_frac": span(-1, 1), **BOTH_FREE, "p_e": [0.1, 0.5], "rr": 1.5, "p_d0": 0.05},
        [
            "Dependence leaves both recorded margins alone, and moves only the recorded association. In situations I "
            "to IV it can arise in one cell each, with the weight `w = p_11`, `-p_10`, `-p_01` or `p_00`.",
            Formula("K = K_0 + w*cov"),
            "A covariance is critical where `K` reaches the value at which a measure is unbiased, or reaches 0.",
            *CRITICAL.values(),
        ],
    ),
    Plate(
        "size-of-bias",
        "How large the bias is",
        "Blue is underestimation and red overestimation; the thick line is the critical covariance. At −1, AR′ is 0. "
        "Over-reported disease (III and IV) does by far the most harm, since false cases come from the many healthy "
        "people: in situation IV both measures can come out at several times the truth.",
        "ar_bias,rr_bias",
        {"x": "cov_frac", **BY_SITUATION, "contours": [-2, -1, -0.5, -0.2, 0.2, 0.5, 1, 2]},
        {"cov_frac": span(-1, 1), **BOTH_FREE, "accuracy_e": span(0.7, 1), "p_e": 0.3, "rr": 1.5, "p_d0": 0.05},
        [
            "Both measures rise with the recorded association, and AR′ is proportional to it.",
            Formula("ar_measured = K/(q_d*(1 - q_e))"),
            Formula("rr_measured = (q_d + K/q_e)/(q_d - K/(1 - q_e))"),
            "So the relative bias of AR is a straight line in the covariance, which passes 0 at the critical one.",
            Formula("ar_bias = w*(cov - crit_ar)/K_ar"),
        ],
    ),
]
SITUATIONS = [
    Plate(
        "reversal",
        "The dependence that makes a harmful exposure look protective",
        "A weak effect is reversed more easily than a strong one. With under-reported disease (I and II) it takes poor "
        "records or strong dependence. With over-reported disease (III and IV) a tenth of the bound is often enough, "
        "unless the records are almost perfect.",
        "crit_null_frac",
        {"x": "p_e", **BY_SITUATION, "row": "rr", **both_signs(0.02, 0.1, 0.3)},
        {"p_e": span(0, 1), **BOTH_FREE, "rr": [1.2, 2], "p_d0": 0.05},
        [
            "The covariance at which no effect is left:",
            *by_situation(
                I="crit_null = -(se_d*se_e*(1 - p_e)*(rr - 1)/rr)",
                II="crit_null = se_d*sp_e*p_e*(rr - 1)",
                III="crit_null = sp_d*se_e*p_d0*(1 - p_e)*(rr - 1)/(1 - p_d0*rr)",
                IV="crit_null = -(sp_d*sp_e*p_d0*p_e*(rr - 1)/(1 - p_d0))",
            ),
            "The maps divide it by its bound. With the free accuracies `accuracy_e` and `accuracy_d`, that is",
            Formula("cov_upper = min(accuracy_e, accuracy_d) - accuracy_e*accuracy_d", "Above 0"),
            Formula("cov_lower = max(accuracy_e + accuracy_d - 1, 0) - accuracy_e*accuracy_d", "Below 0"),
        ],
    ),
    Plate(
        "inflation-of-rr",
        "The dependence that inflates the relative risk",
        "When both variables err in the same direction (I and IV), a positive covariance inflates RR however good the "
        "records are, and the rarer the exposure, the less it takes. When they err in opposite directions (II and III) "
        "it takes a negative covariance, and good records put that out of reach. The odds ratio of a rare disease "
        "behaves alike.",
        "crit_rr_frac",
        {"x": "p_e", **BY_SITUATION, "row": "rr", **both_signs(0.05, 0.1, 0.2, 0.5)},
        {"p_e": span(0, 1), **BOTH_FREE, "rr": [1.2, 2], "p_d0": 0.05},
        [
            "The covariance at which RR is unbiased:",
            *by_situation(
                I="crit_rr = se_d*(1 - se_e)*q_e*(rr - 1)/(1 + q_e*(rr - 1))",
                II="crit_rr = -(se_d*(1 - sp_e)*(1 - q_e)*(rr - 1)/(1 + q_e*(rr - 1)))",
                III="crit_rr = -(se_e*(rr - 1)*((1 - sp_d)*(1 - q_e) + sp_d*(1 - se_e)*p_d0*rr*p_e)"
                "/((1 - p_d0*rr)*(1 + q_e*(rr - 1))))",
                IV="crit_rr = sp_e*(rr - 1)*((1 - sp_d)*q_e + sp_d*(1 - sp_e)*p_d0*(1 - p_e))"
                "/((1 - p_d0)*(1 + q_e*(rr - 1)))",
            ),
        ],
    ),
    Plate(
        "inflation-of-ar-under-reported",
        "The dependence that inflates the attributable risk, with disease under-reported",
        "In situation I the prevalence of exposure and the risk of disease play no part. While exposure is recorded "
        "at least as well as disease, the share is 1 − 1/RR, so only a weak effect is easily inflated. Situation II "
        "needs no map: its critical covariance is 0 throughout, so independent errors leave AR unbiased and any "
        "negative covariance inflates it.",
        "crit_ar_frac",
        {"x": "rr", "y": "se_e", "col": "se_d"},
        {
            "situation": "I",
            "rr": span(1, 5, "log"),
            "se_e": span(0.5, 1),
            "se_d": [0.6, 0.8, 0.95],
            "p_e": 0.3,
            "p_d0": 0.05,
        },
        [
            *by_situation(I="crit_ar = se_d*(1 - se_e)*(rr - 1)/rr"),
        ],
    ),
    Plate(
        "inflation-of-ar-over-reported",
        "The dependence that inflates the attributable risk, with disease over-reported",
        "In situation IV a positive covariance inflates AR, most easily for a weak effect of a rare exposure; while "
        "the two accuracies are equal, their value plays no part. In situation III it takes a negative one, which is "
        "within reach only for a weak effect or a common exposure.",
        "crit_ar_frac",
        {"x": "p_e", "y": "rr", "col": "situation", "width": 120, **both_signs(0.05, 0.1, 0.2, 0.3, 0.5, 0.7)},
        {
            "situation": ["III", "IV"],
            "p_e": span(0, 1),
            "rr": span(1, 3),
            "accuracy_e": 0.8,
            "accuracy_d": 0.8,
            "p_d0": 0.05,
        },
        [
            *by_situation(
                III="crit_ar = -(ar_true*((1 - sp_d)*(1 - q_e) + sp_d*(1 - se_e)*p_d)/p_01)",
                IV="crit_ar = ar_true*sp_e*(1 - sp_d)/(1 - p_d0)",
            ),
        ],
    ),
]
GENERAL = [
    Plate(
        "cells-reversal",
        "Reversal by dependence in one cell, with all four accuracies below 1",
        "Real records err both ways, so the errors can be correlated in each of the four true cells; here in one at a "
        "time. Dependence among the cases, who are few, cannot reverse this effect unless the records are poor. "
        "Dependence among the non-cases can, and for a rarer disease it takes less.",
        "crit_null_frac",
        {**BY_CELL, "row": "p_d0", **both_signs(0.1, 0.2, 0.5)},
        {**ALL_FOUR, "p_d0": [0.01, 0.05], "rr": 1.5, "p_e": 0.3},
        [
            "The covariance at which no effect is left is `-K_0/w`. The accuracies enter only by Youden's indices.",
            Formula("crit_null = -(J_d*J_e*(1 - p_e)*(rr - 1)/rr)", "Cell 11", {"cell": "11"}),
            Formula("crit_null = J_d*J_e*p_e*(rr - 1)", "Cell 10", {"cell": "10"}),
            Formula("crit_null = J_d*J_e*p_d0*(1 - p_e)*(rr - 1)/(1 - p_d0*rr)", "Cell 01", {"cell": "01"}),
            Formula("crit_null = -(J_d*J_e*p_d0*p_e*(rr - 1)/(1 - p_d0))", "Cell 00", {"cell": "00"}),
        ],
    ),
    Plate(
        "cells-inflation",
        "Inflation by dependence in one cell, with all four accuracies below 1",
        "The unexposed non-cases matter most. They are most of a population, so even a modest tendency to over-report "
        "exposure and disease together inflates both measures. Dependence among the exposed cases can do so only "
        "where the specificities are high. In the other two cells, which are not shown, it is out of reach almost "
        "everywhere.",
        "crit_ar_frac,crit_rr_frac",
        {**BY_CELL, "width": 140, "contours": [0.16, 0.18, 0.2, 0.3, 0.5]},
        {**ALL_FOUR, "cell": ["11", "00"], "rr": 1.5, "p_e": 0.3, "p_d0": 0.05},
        [
            "Dependence must make up what independent errors take away. For AR, that is owed to false cases and to "
            "missed exposure alone. The weight `w` is `p_11` or `p_00`.",
            Formula("crit_ar = ar_true*((1 - sp_d)*(1 - q_e) + J_d*(1 - se_e)*p_d)/w", "To inflate AR"),
            CRITICAL["rr"],
        ],
    ),
    Plate(
        "least-by-effect",
        "The least dependence that can inflate or reverse an effect",
        "Here the errors may be correlated in all four cells at once, each up to the same share of its bound. At "
        "accuracies typical of a questionnaire, a relative risk below 1.5 is inflated by less than a fifth of the "
        "possible dependence. Reversal depends on how rare the disease is: at a risk of 1 in 1,000, a few percent "
        "suffice even for a strong effect.",
        LEAST,
        {"x": "rr", "y": "p_d0", "row": "p_e", "contours": [0.01, 0.03, 0.1, 0.2, 0.3, 0.5]},
        {
            "rr": span(1, 5, "log"),
            "p_d0": span(0.001, 0.2, "log"),
            "p_e": [0.1, 0.4],
            "se_e": 0.8,
            "se_d": 0.8,
            "sp_e": 0.95,
            "sp_d": 0.95,
        },
        [
            "With every cell at the same share of its bound, the association moves by that share of the most that "
            "it can: `U` upward, or `L` downward. So the least shares are",
            Formula("least_ar_frac = (K_ar - K_0)/U", "To inflate AR"),
            Formula("least_rr_frac = (K_rr - K_0)/U", "To inflate RR"),
            Formula("least_null_frac = K_0/L", "To reverse both"),
        ],
    ),
    Plate(
        "least-by-accuracy",
        "What better records buy",
        "The same least share, over the accuracies. Only a nearly perfect specificity or sensitivity rules out "
        "reversal. No accuracy rules out inflation, whose share changes little across the map: as the errors become "
        "fewer the inflation becomes smaller, but it begins at about the same dependence.",
        LEAST,
        {"x": "se_e", "y": "sp_e", "row": "rr", "contours": [0.05, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5]},
        {**ALL_FOUR, "rr": [1.25, 2], "p_e": 0.3, "p_d0": 0.02},
        [
            "The reach of dependence is the sum of Fréchet's bounds over the four true cells. In cell `i``j`, disease "
            "is recorded with the chance `u_i` and exposure with the chance `v_j`.",
            Formula(f"U = {TERMS['U'].definition}", "Upward"),
            Formula(f"L = {TERMS['L'].definition}", "Downward"),
            "As the error rates shrink, `U` shrinks in proportion to them, and so does what independent errors take "
            "away. That is why the share that inflates an effect hardly changes. `L` shrinks too, but `K_0` does not, "
            "so reversal goes out of reach.",
        ],
    ),
]
BOUNDS = [
    Plate(
        f"bounds-{name}",
        f"Sharp bounds on the measured {name.upper()}, over all dependence",
        f"Some dependence between the errors gives any {name.upper()}′ between the outer curves; the middle one is for "
        "independent errors. Even accuracies of 0.95 leave room for a weak effect to vanish, or for any to be "
        "inflated.",
        f"{name}_upper,{name}_measured,{name}_lower",
        {"x": "se_e", "col": "rr", "vmin": low, "vmax": high},
        {
            "se_e": span(0.8, 1),
            "sp_e": "se_e",
            "se_d": "se_e",
            "sp_d": "se_e",
            "rr": [1.5, 2, 5],
            "p_e": 0.3,
            "p_d0": 0.05,
        },
        BOUNDS_OF[name],
    )
    for name, low, high in (("ar", -1, 1), ("rr", 0, 10))
]
