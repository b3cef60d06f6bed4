"""What each column of a result means, for readers who have only the table."""

MEANINGS = {
    "group": "The group of samples within which the pair was scored and tested.",
    "x": "The first variable. Where two tables were scanned, it is from the first.",
    "y": "The second variable.",
    "mic_e": "MICe, the strength of the relationship, whatever its shape, from 0 to 1.",
    "tic_e": "TICe, the statistic for testing independence. It grows with n.",
    "p_value": "The chance of evidence this strong if the variables were independent.",
    "q_value": "The p-value, corrected for all the pairs tested, as the methods say.",
    "pearson": "Pearson's correlation coefficient. Empty where undefined.",
    "spearman": "Spearman's rank correlation coefficient. Empty where undefined.",
    "n": "The number of samples that have both variables.",
    "p_tic": "The p-value of TICe alone.",
    "p_trend": "The two-sided p-value of Spearman's coefficient alone.",
    "context": (
        "How far the pair stands out among all pairs of its two variables: the root of the sum of "
        "the squares of two z-scores of TICe per grid, one for each variable, with negative ones "
        "taken as 0 (after Faith et al. 2007, PLoS Biology 5(1):e8)."
    ),
    "x_label": "The label of x, if it has one.",
    "y_label": "The label of y, if it has one.",
}
