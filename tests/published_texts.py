"""Published estimates, for the parser and for its twin in the explorer."""

SPELLINGS = [
    "OR 1.6 (1.29 to 1.99)",
    "aOR = 1.6; 95% CI: 1.29–1.99",
    "AOR 1·60 [1·29–1·99]",
    "or=1.6, 95%CI 1.29-1.99, p<0.001",
    "adjusted odds ratio [OR], 1.60; 95% confidence interval [CI], 1.29 to 1.99; P = .002",
    "OR 1,6 (1,29-1,99)",
    "OR 1,6 (95%-KI: 1,29; 1,99)",
    "OR 1.6 (1.29,1.99).",
    "OR1.6 (CI95% 1.29 - 1.99)",
    "ORadj\u00a01.6\u2009(95 % C.I. 1.29\u22121.99)",
    "ＯＲ １．６（１．２９～１．９９）",
]
MISTYPED = [
    ("OR 1.6 (1.29 to 2.99)", "far from the middle"),
    ("OR 1.6 (0.29 to 1.99)", "far from the middle"),
    ("OR 1.6 (1.99 to 1.29)", "between a lower and a higher"),
    ("OR 16 (1.29 to 1.99)", "between a lower and a higher"),
    ("OR 1.6 (1.29)", "has 2 numbers"),
    ("OR 1.6 ± 0.2", "'±'"),
    ("OR -1.6", "negative"),
    ("OR 1.6 (-1.29 to 1.99)", "negative"),
    ("OR 1.6 (0 to 9)", "0 or beyond"),
    ("OR 1.6 (1.2.9 to 1.99)", "two decimal points"),
    ("log OR 1.6", "'log'"),
    ("OR 1.6 per 10 g", "'per'"),
    ("1.6 (1.29 to 1.99)", "one of OR, RR and HR"),
    ("RR 1.6 (HR 1.7)", "one of OR, RR and HR"),
    ("RR 25%", "percentage"),
    ("OR " + "1" * 400, "up to 300"),
]
