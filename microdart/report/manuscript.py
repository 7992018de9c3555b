"""A methods paragraph for a manuscript, from the settings that were really used."""

import math
import re

from microdart.findings import Findings
from microdart.messages import plural
from microdart.report.phrases import level, method_name, percent
from microdart.report.record import versions

_SOURCES = {
    "mafft": "Katoh K, Standley DM. MAFFT multiple sequence alignment software version 7: improvements in "
    "performance and usability. Mol Biol Evol. 2013;30:772–780.",
    "jc69": "Jukes TH, Cantor CR. Evolution of protein molecules. In: Munro HN, ed. Mammalian Protein "
    "Metabolism. New York: Academic Press; 1969:21–132.",
    "nj": "Saitou N, Nei M. The neighbor-joining method: a new method for reconstructing phylogenetic trees. "
    "Mol Biol Evol. 1987;4:406–425.",
    "satterthwaite": "Satterthwaite FE. An approximate distribution of estimates of variance components. "
    "Biometrics Bulletin. 1946;2:110–114.",
    "dart": (
        "Li X, Sung A, Xie J. Distance Assisted Recursive Testing. J Mach Learn Res. 2023;24. "
        "arXiv:2103.11085."
    ),
    "bh": (
        "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and powerful approach "
        "to multiple testing. J R Stat Soc B. 1995;57:289–300."
    ),
    "fdrl": "Zhang C, Fan J, Yu T. Multiple testing via FDR_L for large-scale imaging data. Ann Stat. "
    "2011;39:613–642.",
}
_CITATION = re.compile("\0(" + "|".join(_SOURCES) + ")\0")


def methods_text(findings: Findings) -> tuple[str, list[str]]:
    """The paragraph, and its references in the order of their numbers."""
    parts = (_software, _filters, _distances, _outcome, _model, _test, _checks)
    text = " ".join(filter(None, (part(findings) for part in parts)))
    cited = list(dict.fromkeys(_CITATION.findall(text)))
    return _CITATION.sub(lambda found: f"[{cited.index(found[1]) + 1}]", text), [
        _SOURCES[key] for key in cited
    ]


def _cite(key: str) -> str:
    return f"\0{key}\0"


def _software(findings: Findings) -> str:
    used = versions()
    libraries = ", ".join(
        f"{name} {used[name.lower()]}" for name in ("Python", "NumPy", "SciPy", "scikit-bio")
    )
    data = "Simulated amplicon" if findings.study.simulated else "Amplicon"
    return f"{data} sequence variants (ASVs) were analysed with microdart {used['microdart']} ({libraries})."


def _filters(findings: Findings) -> str:
    settings = findings.settings
    return (
        f"Samples needed at least {plural(max(settings.min_reads, 1), 'read')}, and ASVs at least "
        f"{plural(settings.min_count, 'read')} in at least {level(settings.min_prevalence)} of the analysed "
        f"samples; {plural(len(findings.asvs), 'ASV')} were tested in "
        f"{plural(len(findings.samples), 'sample')}."
    )


def _distances(findings: Findings) -> str:
    drawn = f"The tree shown is the midpoint-rooted neighbour-joining tree {_cite('nj')} of these distances."
    if findings.distances.kind == "tree":
        return "Distances between ASVs were patristic distances on the supplied phylogeny."
    if findings.distances.kind == "given":
        return f"Distances between ASVs were supplied. {drawn}"
    return (
        f"Sequences were aligned with the MAFFT algorithm {_cite('mafft')} (pymafft "
        f"{versions()['pymafft']}), and Jukes-Cantor distances {_cite('jc69')} were taken over the sites "
        f"that each pair shares. {drawn}"
    )


def _outcome(findings: Findings) -> str:
    reference, size = findings.reference, len(findings.reference.ids)
    if reference.chosen_by_user:
        named = f" ({', '.join(reference.ids)})" if size <= 5 else ""
        yardstick = f"the geometric mean of {size:,} chosen ASVs" if size > 1 else "a chosen ASV"
        yardstick += named
    elif findings.settings.method == "paper":
        yardstick = f"the ASV with the largest median count ({reference.ids[0]})"
    else:
        yardstick = (
            f"the geometric mean of a reference set of {plural(size, 'ASV')} that did not appear to respond"
        )
    text = f"Zeros were replaced by 0.5, and counts were expressed as log-ratios to {yardstick}"
    text += ", whose level was also a covariate." if reference.is_covariate else "."
    if reference.share_thinned:
        text += (
            " Because sequencing depth was associated with the tested variable, it was first balanced by "
            f"binomial thinning, which removed {percent(reference.share_thinned)} of the reads."
        )
    return text


def _model(findings: Findings) -> str:
    fitted = {
        "independent": "Each ASV was fitted by least squares.",
        "change": "For each ASV, the within-subject change was fitted by least squares.",
        "repeated": (
            f"Each ASV was fitted by REML with a random intercept for {findings.settings.subject}, and "
            f"tested with Satterthwaite's degrees of freedom {_cite('satterthwaite')}."
        ),
        "trend": (
            "For each ASV, every subject's own slope over time was estimated, and the slopes were analysed "
            "by weighted least squares."
        ),
    }[findings.kind]
    description = findings.description
    text = f"We {description[0].lower()}{description[1:]} {fitted}"
    if findings.settings.method == "calibrated":
        text += (
            " P-values were widened to allow for the skewness and kurtosis of the permutation distribution."
        )
    return text


def _test(findings: Findings) -> str:
    settings = findings.settings
    tree = findings.trees[settings.method]
    bounds = ", ".join(f"{layer.bound:.3g}" for layer in tree.layers)
    children = "any number of" if math.isinf(tree.max_children) else f"at most {tree.max_children:g}"
    shape = (
        f", {children} children per node, distance bound{'s' * (tree.n_layers > 2)} {bounds}"
        if bounds
        else ""
    )
    which = "a calibrated form of " if settings.method == "calibrated" else ""
    each = " within each comparison" if len(findings.comparisons) > 1 else ""
    text = (
        f"ASVs were called at a nominal false discovery rate of {level(settings.alpha)}{each} by "
        f"{which}Distance Assisted Recursive Testing (DART) {_cite('dart')}, which tests ASVs singly and "
        f"then in groups of close relatives ({plural(tree.n_layers, 'layer')}{shape})."
    )
    if settings.method == "paper":
        return (
            text
            + " DART assumes independent p-values; with correlated ASVs its error rate can exceed that level."
        )
    return text + (
        " In this form, group tests allow for correlation between ASVs and are held to a stricter level, "
        "nothing is called unless a global test rejects, and a member of a group is called only if it "
        f"agrees with the group in sign and has p ≤ {2 * settings.alpha:g} on its own. Its error control "
        "has been shown by simulation, not proved."
    )


def _checks(findings: Findings) -> str:
    settings, bootstrap, shuffles = findings.settings, findings.bootstrap, findings.shuffles
    others = [
        method_name(name) for name in settings.methods[1:] if name != "bh" and name not in settings.compare
    ]
    others.append(f"the Benjamini-Hochberg procedure {_cite('bh')}")
    if settings.compare:
        others.append(f"FDR_L {_cite('fdrl')}")
    sentences = [f"For comparison we also applied {', '.join(others[:-1])} and {others[-1]}."]
    if bootstrap:
        unfit = f", of which {bootstrap.degenerate:,} could not be fitted" if bootstrap.degenerate else ""
        sentences.append(
            f"Stability was assessed in {plural(bootstrap.drawn, 'bootstrap resample')} of subjects{unfit}."
        )
    if shuffles:
        what = "permutation" if findings.variable else "random within-subject reversal"
        of = "the tested variable" if findings.variable else "time"
        sentences.append(
            f"As a negative control, the analysis was repeated on {plural(shuffles.drawn, what)} of {of}."
        )
    return " ".join([*sentences, f"The random seed was {settings.seed}."])
