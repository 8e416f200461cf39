"""Methods A to D of Punt et al. 2009 (Table 1)."""

from bayesgrowth.estimators.varying import VaryingGrowth, VaryingGrowthAndAge


class MethodA(VaryingGrowth):
    name, alias = "A", "varying-k"
    title = "k varies among animals"
    citation = "Punt et al. 2009, equation 3a"
    varies = "k"


class MethodB(VaryingGrowth):
    name, alias = "B", "varying-linf"
    title = "L∞ varies among animals"
    citation = "Punt et al. 2009, equation 3b"
    varies = "linf"


class MethodC(VaryingGrowthAndAge):
    name, alias = "C", "varying-k-and-age"
    title = "k and age at release vary among animals"
    citation = "Punt et al. 2009, equation 3c"
    varies = "k"


class MethodD(VaryingGrowthAndAge):
    name, alias = "D", "varying-linf-and-age"
    title = "L∞ and age at release vary among animals"
    citation = "Punt et al. 2009, equation 3d"
    varies = "linf"
