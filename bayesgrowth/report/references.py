"""The works that reports cite. The manual lists them all, and a test keeps it so."""

REFERENCES = {
    "Abril-Pla et al. 2023": (
        "Abril-Pla, O., et al. 2023. PyMC: a modern, and comprehensive probabilistic programming "
        "framework in Python. PeerJ Computer Science 9: e1516."
    ),
    "Beddington & Cooke 1983": (
        "Beddington, J. R., and Cooke, J. G. 1983. The potential yield of fish stocks. FAO "
        "Fisheries Technical Paper 242."
    ),
    "Bentley et al. 2002": (
        "Bentley, N., Breen, P. A., and Starr, P. J. 2002. An evaluation of tagging strategies for "
        "estimating growth rates of New Zealand rock lobster, Jasus edwardsii. New Zealand "
        "Fisheries Assessment Report 2002/52."
    ),
    "Francis 1988": (
        "Francis, R. I. C. C. 1988. Maximum likelihood estimation of growth and growth variability "
        "from tagging data. New Zealand Journal of Marine and Freshwater Research 22: 42–51."
    ),
    "Haddon et al. 2008": (
        "Haddon, M., Mundy, C., and Tarbath, D. 2008. Using an inverse-logistic model to describe "
        "growth increments of blacklip abalone (Haliotis rubra) in Tasmania. Fishery Bulletin "
        "106: 58–71."
    ),
    "Hoenig et al. 1998": (
        "Hoenig, J. M., Barrowman, N. J., Hearn, W. S., and Pollock, K. H. 1998. Multiyear tagging "
        "studies incorporating fishing effort data. Canadian Journal of Fisheries and Aquatic "
        "Sciences 55: 1466–1476."
    ),
    "Hoffman & Gelman 2014": (
        "Hoffman, M. D., and Gelman, A. 2014. The No-U-Turn sampler: adaptively setting path "
        "lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: 1593–1623."
    ),
    "Latour et al. 2003": (
        "Latour, R. J., Hoenig, J. M., Hepworth, D. A., and Frusher, S. D. 2003. A novel "
        "tag-recovery model with two size classes for estimating fishing and natural mortality, "
        "with implications for the southern rock lobster (Jasus edwardsii) in Tasmania, Australia. "
        "ICES Journal of Marine Science 60: 1075–1085."
    ),
    "Punt et al. 1997": (
        "Punt, A. E., Kennedy, R. B., and Frusher, S. D. 1997. Estimating the size-transition "
        "matrix for Tasmanian rock lobster, Jasus edwardsii. Marine and Freshwater Research 48: "
        "981–992."
    ),
    "Punt et al. 2009": (
        "Punt, A. E., Buckworth, R. C., Dichmont, C. M., and Ye, Y. 2009. Performance of methods "
        "for estimating size–transition matrices using tag–recapture data. Marine and Freshwater "
        "Research 60: 168–182."
    ),
    "Rose et al. 2001": (
        "Rose, K. A., Cowan, J. H., Winemiller, K. O., Myers, R. A., and Hilborn, R. 2001. "
        "Compensatory density dependence in fish populations: importance, controversy, "
        "understanding and prognosis. Fish and Fisheries 2: 293–327."
    ),
    "Vehtari et al. 2017": (
        "Vehtari, A., Gelman, A., and Gabry, J. 2017. Practical Bayesian model evaluation using "
        "leave-one-out cross-validation and WAIC. Statistics and Computing 27: 1413–1432."
    ),
    "Vehtari et al. 2021": (
        "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B., and Bürkner, P.-C. 2021. "
        "Rank-normalization, folding, and localization: an improved R-hat for assessing "
        "convergence of MCMC. Bayesian Analysis 16: 667–718."
    ),
    "Yao et al. 2018": (
        "Yao, Y., Vehtari, A., Simpson, D., and Gelman, A. 2018. Using stacking to average "
        "Bayesian predictive distributions. Bayesian Analysis 13: 917–1007."
    ),
    "Zhang & Yao 2018": (
        "Zhang, Y., and Yao, N. 2018. Estimating growth of Caribbean spiny lobster using "
        "mark–recapture data."
    ),
}


def cited_in(text: str) -> list[str]:
    """The full references for the works that a text cites, in alphabetical order."""
    return [full for short, full in REFERENCES.items() if short in text]
