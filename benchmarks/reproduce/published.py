"""Figures from Shang and Ishibuchi's R2HCA-EMOA paper. Every cell there is 20 runs."""

N_RUNS = 20

# Tables III and IV, m=5. Mean hypervolume and deviation of the published algorithm, then mean and
# mark without normalisation, with 50 directions and with 200.
VARIANTS = ["r2hca-paper-raw", "r2hca-paper-50", "r2hca-paper-200"]
TABLES_3_AND_4 = {
    "dtlz1": (1.5657, 0.00052, "1.5654 ≈", "1.5640 −", "1.5666 +"),
    "dtlz2": (1.2862, 0.00135, "1.2855 ≈", "1.2808 −", "1.2888 +"),
    "dtlz3": (1.2829, 0.0033, "1.2828 ≈", "1.2784 −", "1.2855 +"),
    "dtlz4": (1.2122, 0.106, "1.0925 ≈", "1.2008 ≈", "1.1902 ≈"),
    "wfg1": (1.5895, 0.0167, "1.5808 ≈", "1.5901 ≈", "1.5885 ≈"),
    "wfg2": (1.5849, 0.00737, "1.5848 ≈", "1.5824 ≈", "1.5861 ≈"),
    "wfg3": (1.0430, 0.0126, "1.0541 +", "1.0268 −", "1.0493 ≈"),
    "wfg4": (1.2571, 0.00684, "1.2357 −", "1.2469 −", "1.2645 +"),
    "wfg5": (1.1980, 0.00249, "1.1872 −", "1.1927 −", "1.2029 +"),
    "wfg6": (1.2057, 0.0116, "1.1977 ≈", "1.2047 ≈", "1.2135 +"),
    "wfg7": (1.2758, 0.00234, "1.2663 −", "1.2692 −", "1.2808 +"),
    "wfg8": (1.1592, 0.00756, "1.1450 −", "1.1487 −", "1.1617 ≈"),
    "wfg9": (1.2023, 0.0237, "1.1874 −", "1.2007 −", "1.2147 +"),
}

# Totals of +/−/≈ by group of cases: Table I for SMS-EMOA, FV-MOEA and HypE, and Tables II and V
# for AR-MOEA, SPEA2+SDE, GFM-MOEA and BCE-IBEA.
TABLE_1 = {
    "DTLZ and WFG": ["12/1/0", "10/2/1", "0/9/4"],
    "Minus versions": ["13/0/0", "11/2/0", "0/13/0"],
}
TABLE_2 = {
    "DTLZ and WFG": ["2/36/1", "1/34/4", "1/29/9", "3/28/8"],
    "Minus versions": ["2/35/2", "3/33/3", "3/35/1", "5/33/1"],
}
TABLE_5 = {
    "N=50": ["1/10/2", "0/12/1", "1/11/1", "1/12/0"],
    "N=200": ["0/13/0", "1/12/0", "2/10/1", "2/11/0"],
}
