"""What to cite. Methods sections, docstrings and the manual all take it from here."""

# Each method as a methods section describes it, by its name in a results paragraph.
METHODS = {
    "Kruskal-Wallis": "the Kruskal-Wallis test (Kruskal and Wallis, 1952)",
    "Friedman": "Friedman's test (Friedman, 1937)",
    "Durbin": "Durbin's test (Durbin, 1951)",
    "Mack-Skillings": "the Mack-Skillings test (Mack and Skillings, 1980)",
    "Skillings-Mack": "the Skillings-Mack test (Skillings and Mack, 1981)",
    "Prentice": "Prentice's test (Prentice, 1979)",
    "van Elteren": "van Elteren's test (van Elteren, 1960)",
    "aligned-ranks": "the aligned-ranks test (Hodges and Lehmann, 1962)",
    "Quade": "Quade's test (Quade, 1979)",
    "van der Waerden": "van der Waerden's test (van der Waerden, 1952)",
    "Fisher-Pitman": "the Fisher-Pitman test (Pitman, 1938)",
    "rank ANCOVA": "rank analysis of covariance (Quade, 1967)",
    "Page": "Page's test for a trend (Page, 1963)",
    "umbrella": "the umbrella test of the quadratic trend (Rayner and Best, 1999)",
    "contrast": "a planned contrast",
    "Anderson": "Anderson's test and its components (Rayner and Best, 1999)",
    "Jonckheere": "Jonckheere's test (Jonckheere, 1954)",
    "Jonckheere-Terpstra": "the Jonckheere-Terpstra test (Jonckheere, 1954)",
    "Mack-Wolfe": "the Mack-Wolfe test (Mack and Wolfe, 1981; Chen, 1991)",
    "orderings": "the test of orderings (St. Laurent and Turk, 2014)",
    "Nemenyi": "Nemenyi's comparisons (Nemenyi, 1963)",
    "Dunn": "Dunn's comparisons (Dunn, 1964)",
    "Conover": "Conover's comparisons (Conover, 1999)",
    "Steel-Dwass": "the Steel-Dwass comparisons (Steel, 1960; Dwass, 1960)",
    "Steel": "Steel's comparisons with a control (Steel, 1959)",
    "Tukey": "the Tukey-Kramer comparisons of adjusted means (Kramer, 1956)",
    "Dunnett": "Dunnett's comparisons of adjusted means with a control (Dunnett, 1955)",
    "t": "t tests of adjusted means",
    "relative-effect": "t tests of relative effects (Brunner et al., 2017)",
    "rank-based ANOVA-type": "ANOVA-type tests of relative effects (Brunner, Dette and Munk, 1997; "
    "Brunner, Domhof and Langer, 2002; Brunner et al., 2017)",
    "ANOVA": "analysis of variance",
    "Cochran-Mantel-Haenszel": "the Cochran-Mantel-Haenszel tests (Landis, Heyman and Koch, 1978)",
    "McNemar": "McNemar's test (McNemar, 1947)",
    "Stuart-Maxwell": "the Stuart-Maxwell test (Stuart, 1955)",
    "Cochran Q": "Cochran's Q test (Cochran, 1950)",
    "sign": "the sign test (Dixon and Mood, 1946)",
    "Wilcoxon signed-rank": "the Wilcoxon signed-rank test (Wilcoxon, 1945)",
    "Wilcoxon rank-sum": "the Wilcoxon rank-sum test (Wilcoxon, 1945; Mann and Whitney, 1947)",
    "Brunner-Munzel": "the Brunner-Munzel test (Brunner and Munzel, 2000)",
    "runs": "the runs test (Wald and Wolfowitz, 1940)",
    "median": "the median test (Mood, 1950)",
}

SHIFTS = "Shifts and pseudomedians are Hodges-Lehmann estimates (Hodges and Lehmann, 1963)."
HIGHER_ORDERS = "Orthonormal polynomials of higher orders were explored (Rayner and Best, 2013)."

# Each adjustment's name, and what to cite for it, by its name in statsmodels.
ADJUSTMENTS = {
    "holm": ("Holm", " (Holm, 1979)"),
    "shaffer": ("Shaffer", " (Shaffer, 1986)"),
    "bergmann-hommel": ("Bergmann-Hommel", " (Bergmann and Hommel, 1988)"),
    "fdr_bh": ("Benjamini-Hochberg", " (Benjamini and Hochberg, 1995)"),
    "fdr_by": ("Benjamini-Yekutieli", ""),
    "fdr_tsbh": ("two-stage Benjamini-Hochberg", ""),
    "fdr_tsbky": ("Benjamini-Krieger-Yekutieli", ""),
    "simes-hochberg": ("Hochberg", ""),
}


def adjustment(p_adjust: str) -> tuple[str, str]:
    return ADJUSTMENTS.get(p_adjust, (p_adjust.title(), ""))


REFERENCES = {
    "Benjamini and Hochberg, 1995": "Benjamini and Hochberg (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57, 289-300.",
    "Bergmann and Hommel, 1988": "Bergmann and Hommel (1988). Improvements of general multiple "
    "test procedures for redundant systems of hypotheses. In Bauer, Hommel and Sonnemann (eds.), "
    "Multiple Hypotheses Testing, 100-115. Berlin: Springer.",
    "Breslow and Day, 1980": "Breslow and Day (1980). Statistical Methods in Cancer Research, "
    "Volume I: The Analysis of Case-Control Studies. Lyon: IARC.",
    "Brunner and Munzel, 2000": "Brunner and Munzel (2000). The nonparametric Behrens-Fisher "
    "problem: asymptotic theory and a small-sample approximation. Biometrical Journal 42, 17-25.",
    "Brunner et al., 2017": "Brunner, Konietschke, Pauly and Puri (2017). Rank-based procedures "
    "in factorial designs: hypotheses about non-parametric treatment effects. Journal of the "
    "Royal Statistical Society B 79, 1463-1485.",
    "Brunner, Dette and Munk, 1997": "Brunner, Dette and Munk (1997). Box-type approximations in "
    "nonparametric factorial designs. Journal of the American Statistical Association 92, "
    "1494-1502.",
    "Brunner, Domhof and Langer, 2002": "Brunner, Domhof and Langer (2002). Nonparametric "
    "Analysis of Longitudinal Data in Factorial Experiments. New York: Wiley.",
    "Chen, 1991": "Chen (1991). Notes on the Mack-Wolfe and Chen-Wolfe tests for umbrella "
    "alternatives. Biometrical Journal 33, 281-290.",
    "Cochran, 1950": "Cochran (1950). The comparison of percentages in matched samples. "
    "Biometrika 37, 256-266.",
    "Conover, 1999": "Conover (1999). Practical Nonparametric Statistics, 3rd edition. New York: "
    "Wiley.",
    "Demšar, 2006": "Demšar (2006). Statistical comparisons of classifiers over multiple data "
    "sets. Journal of Machine Learning Research 7, 1-30.",
    "Dixon and Mood, 1946": "Dixon and Mood (1946). The statistical sign test. Journal of the "
    "American Statistical Association 41, 557-566.",
    "Dunn, 1964": "Dunn (1964). Multiple comparisons using rank sums. Technometrics 6, 241-252.",
    "Dunnett, 1955": "Dunnett (1955). A multiple comparison procedure for comparing several "
    "treatments with a control. Journal of the American Statistical Association 50, 1096-1121.",
    "Durbin, 1951": "Durbin (1951). Incomplete blocks in ranking experiments. British Journal of "
    "Statistical Psychology 4, 85-90.",
    "Dwass, 1960": "Dwass (1960). Some k-sample rank-order tests. In Olkin (ed.), Contributions "
    "to Probability and Statistics. Stanford University Press.",
    "Freedman and Lane, 1983": "Freedman and Lane (1983). A nonstochastic interpretation of "
    "reported significance levels. Journal of Business and Economic Statistics 1, 292-298.",
    "Friedman, 1937": "Friedman (1937). The use of ranks to avoid the assumption of normality "
    "implicit in the analysis of variance. Journal of the American Statistical Association 32, "
    "675-701.",
    "Hodges and Lehmann, 1962": "Hodges and Lehmann (1962). Rank methods for combination of "
    "independent experiments in the analysis of variance. Annals of Mathematical Statistics 33, "
    "482-497.",
    "Hodges and Lehmann, 1963": "Hodges and Lehmann (1963). Estimates of location based on rank "
    "tests. Annals of Mathematical Statistics 34, 598-611.",
    "Holm, 1979": "Holm (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65-70.",
    "Iman and Davenport, 1980": "Iman and Davenport (1980). Approximations of the critical region"
    " of the Friedman statistic. Communications in Statistics A 9, 571-595.",
    "Jonckheere, 1954": "Jonckheere (1954). A distribution-free k-sample test against ordered "
    "alternatives. Biometrika 41, 133-145.",
    "Kawaguchi, Koch and Wang, 2011": "Kawaguchi, Koch and Wang (2011). Stratified multivariate "
    "Mann-Whitney estimators for the comparison of two treatments with randomization based "
    "covariance adjustment. Statistics in Biopharmaceutical Research 3, 217-231.",
    "Kramer, 1956": "Kramer (1956). Extension of multiple range tests to group means with unequal"
    " numbers of replications. Biometrics 12, 307-310.",
    "Kruskal and Wallis, 1952": "Kruskal and Wallis (1952). Use of ranks in one-criterion "
    "variance analysis. Journal of the American Statistical Association 47, 583-621.",
    "Landis, Heyman and Koch, 1978": "Landis, Heyman and Koch (1978). Average partial association"
    " in three-way contingency tables: a review and discussion of alternative tests. "
    "International Statistical Review 46, 237-254.",
    "Mack and Skillings, 1980": "Mack and Skillings (1980). A Friedman-type rank test for main "
    "effects in a two-factor ANOVA. Journal of the American Statistical Association 75, 947-951.",
    "Mack and Wolfe, 1981": "Mack and Wolfe (1981). K-sample rank tests for umbrella "
    "alternatives. Journal of the American Statistical Association 76, 175-181.",
    "Mann and Whitney, 1947": "Mann and Whitney (1947). On a test of whether one of two random "
    "variables is stochastically larger than the other. Annals of Mathematical Statistics 18, "
    "50-60.",
    "Mantel and Haenszel, 1959": "Mantel and Haenszel (1959). Statistical aspects of the analysis"
    " of data from retrospective studies of disease. Journal of the National Cancer Institute 22,"
    " 719-748.",
    "McNemar, 1947": "McNemar (1947). Note on the sampling error of the difference between "
    "correlated proportions or percentages. Psychometrika 12, 153-157.",
    "Mood, 1950": "Mood (1950). Introduction to the Theory of Statistics. McGraw-Hill, 394-399.",
    "Nemenyi, 1963": "Nemenyi (1963). Distribution-free Multiple Comparisons. PhD thesis, "
    "Princeton University.",
    "Neubert and Brunner, 2007": "Neubert and Brunner (2007). A studentized permutation test for "
    "the non-parametric Behrens-Fisher problem. Computational Statistics and Data Analysis 51, "
    "5192-5204.",
    "Page, 1963": "Page (1963). Ordered hypotheses for multiple treatments: a significance test "
    "for linear ranks. Journal of the American Statistical Association 58, 216-230.",
    "Pitman, 1938": "Pitman (1938). Significance tests which may be applied to samples from any "
    "populations. III. The analysis of variance test. Biometrika 29, 322-335.",
    "Pratt, 1959": "Pratt (1959). Remarks on zeros and ties in the Wilcoxon signed rank "
    "procedures. Journal of the American Statistical Association 54, 655-667.",
    "Prentice, 1979": "Prentice (1979). On the problem of m incomplete rankings. Biometrika 66, "
    "167-170.",
    "Quade, 1967": "Quade (1967). Rank analysis of covariance. Journal of the American "
    "Statistical Association 62, 1187-1200.",
    "Quade, 1979": "Quade (1979). Using weighted rankings in the analysis of complete blocks with"
    " additive block effects. Journal of the American Statistical Association 74, 680-683.",
    "Rayner and Best, 1999": "Rayner and Best (1999). Nonparametric tests for data in randomised "
    "blocks with ordered alternatives. Journal of Applied Mathematics and Decision Sciences 3, "
    "143-153.",
    "Rayner and Best, 2013": "Rayner and Best (2013). Extended ANOVA and rank transform "
    "procedures. Australian and New Zealand Journal of Statistics 55, 305-319.",
    "Rayner, 2016": "Rayner (2016). Introductory Nonparametrics. bookboon.",
    "Robins, Breslow and Greenland, 1986": "Robins, Breslow and Greenland (1986). Estimators of "
    "the Mantel-Haenszel variance consistent in both sparse data and large-strata limiting "
    "models. Biometrics 42, 311-323.",
    "Shaffer, 1986": "Shaffer (1986). Modified sequentially rejective multiple test procedures. "
    "Journal of the American Statistical Association 81, 826-831.",
    "Skillings and Mack, 1981": "Skillings and Mack (1981). On the use of a Friedman-type "
    "statistic in balanced and unbalanced block designs. Technometrics 23, 171-177.",
    "St. Laurent and Turk, 2014": "St. Laurent and Turk (2014). Power of a rank-based test for "
    "differences between treatment distributions in a randomized complete block design. Journal "
    "of Data Science 12, 415-436.",
    "Steel, 1959": "Steel (1959). A multiple comparison rank sum test: treatments versus control."
    " Biometrics 15, 560-572.",
    "Steel, 1960": "Steel (1960). A rank sum test for comparing all pairs of treatments. "
    "Technometrics 2, 197-207.",
    "Stuart, 1955": "Stuart (1955). A test for homogeneity of the marginal distributions in a "
    "two-way classification. Biometrika 42, 412-416.",
    "van der Waerden, 1952": "van der Waerden (1952). Order tests for the two-sample problem and "
    "their power. Indagationes Mathematicae 14, 453-458.",
    "van Elteren, 1960": "van Elteren (1960). On the combination of independent two-sample tests "
    "of Wilcoxon. Bulletin of the International Statistical Institute 37, 351-361.",
    "Wald and Wolfowitz, 1940": "Wald and Wolfowitz (1940). On a test whether two samples are "
    "from the same population. Annals of Mathematical Statistics 11, 147-162.",
    "Wilcoxon, 1945": "Wilcoxon (1945). Individual comparisons by ranking methods. Biometrics "
    "Bulletin 1, 80-83.",
}
