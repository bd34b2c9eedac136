"""The plates for one who reads a study, or plans one."""

from jaxmis.atlases.formulas import Formula
from jaxmis.atlases.plate import Plate, span

SENSITIVITIES = {"se_e": 0.8, "se_d": 0.8}
COHORT = {"model": "planning", "p_e": 0.3, "p_d0": 0.1, **SENSITIVITIES}

EXPLAINING = [
    Plate(
        "explained",
        "The dependence that explains a reported relative risk",
        "There is no true effect here: the errors alone make the reported ratio. The less common the exposure and the "
        "disease, and the more false positives, the less dependence it takes. With 15% recorded as exposed and 12% as "
        "diseased, and specificities of 0.95, a dependence of 0.17 makes a ratio of 1.5, and 0.32 makes one of 2. "
        "Where half are exposed and 30% diseased, that ratio of 1.5 takes 0.60.",
        "explained_at",
        {
            "x": "rr_observed",
            "y": "sp_e",
            "col": "p_d_recorded",
            "row": "p_e_recorded",
            "contours": [0.1, 0.2, 0.3, 0.5, 0.7],
        },
        {
            "model": "explaining",
            "rr_observed": span(1, 4, "log"),
            "sp_e": span(0.9, 1),
            "sp_d": "sp_e",
            "p_d_recorded": [0.12, 0.2, 0.3],
            "p_e_recorded": [0.15, 0.5],
            **SENSITIVITIES,
        },
        [
            "The reported ratio and the recorded margins, `q_e = P(E′)` and `q_d = P(D′)`, fix the recorded "
            "association. Dependence must supply all of it.",
            Formula("K = q_d*q_e*(1 - q_e)*(rr_observed - 1)/(1 + q_e*(rr_observed - 1))"),
            Formula("explained_at = K/U"),
        ],
    )
]
PLANNING = [
    Plate(
        "false-alarms",
        "False alarms: significant results where there is no effect",
        "Independent errors keep the rate at 5%. Dependent ones raise it, and a larger study only makes that worse. At "
        "specificities of 0.95, a dependence of 0.2 fools 79% of studies of 3,000, and one of 0.05 fools 61% of "
        "studies of 30,000.",
        "power",
        {
            "x": "n",
            "y": "dependence",
            "col": "sp_e",
            "contours": [0.1, 0.25, 0.5, 0.8, 0.95],
            "labels": {"power": "Rate of false alarms"},
        },
        {
            **COHORT,
            "n": span(300, 100_000, "log"),
            "dependence": span(0, 0.4),
            "rr": 1,
            "sp_e": [0.9, 0.95, 0.99],
            "sp_d": "sp_e",
        },
        [
            "The recorded risk difference `rd_measured` has the standard error `sigma_1/sqrt(n)`, which the test takes "
            "for `sigma_0/sqrt(n)`. With `z` = 1.96,",
            Formula("delta = rd_measured*sqrt(n)/sigma_1"),
            Formula("power = Phi(delta - z*sigma_0/sigma_1) + Phi(-delta - z*sigma_0/sigma_1)"),
        ],
    ),
    Plate(
        "validation",
        "The power of a study that is corrected by validating a part of it",
        "When the errors must be learnt from a validation sample, its size decides, and that of the study hardly "
        "matters. For a relative risk of 1.5, validating 600 of 3,000 people gives a power of 52%. A study of 100,000 "
        "raises that to 56%, and validating 1,200 of the 3,000 raises it to 79%.",
        "power_validated",
        {
            "x": "n",
            "y": "n_validated",
            "col": "rr",
            "contours": [0.2, 0.35, 0.5, 0.65, 0.8, 0.95],
            "labels": {"power_validated": "Power after correction", "n_validated": "Number validated, m"},
        },
        {
            **COHORT,
            "n": span(3000, 100_000, "log"),
            "n_validated": span(300, 3000, "log"),
            "rr": [1.3, 1.5, 1.75],
            "sp_e": 0.95,
            "sp_d": 0.95,
        },
        [
            "The corrected log RR has the variance `V_record/n + V_rest/n_validated` (Tenenbein 1970). `V_record` is "
            "the part that the records explain of a person's influence on it, and `V_rest` is the rest."
        ],
    ),
]
