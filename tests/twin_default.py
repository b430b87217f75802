"""The default procedure written literally from docs/methods.md: one fit and one draw at a time.

It shares no code with pyssl, and is handed the same folds and random numbers.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special, stats
from twin import Twin

# The numerator's and denominator's coefficients of the eight means: tp, fp, fn, tn, squared error,
# size, pairs in which a case outscores a non-case, and pairs of a case and a non-case.
METRICS = {
    "brier": ([0, 0, 0, 0, 1, 0, 0, 0], [0, 0, 0, 0, 0, 1, 0, 0]),
    "omr": ([0, 1, 1, 0, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0, 0, 0]),
    "auc": ([0, 0, 0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 0, 0, 1]),
    "sensitivity": ([1, 0, 0, 0, 0, 0, 0, 0], [1, 0, 1, 0, 0, 0, 0, 0]),
    "ppv": ([1, 0, 0, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0]),
}
CORE, ROLES = [0, 1, 2], [[3], [4, 5], [6], [7]]


def kish(weight):
    return weight.sum() ** 2 / (weight**2).sum()


def rounded(risk):
    return np.clip((risk - 0.01) / 0.98, 0, 1)


def feasible(m):
    flagged, unflagged = max(m[0] + m[1], 0), max(m[2] + m[3], 0)
    tp, fn = min(max(m[0], 0), flagged), min(max(m[2], 0), unflagged)
    return np.array([tp, flagged - tp, fn, unflagged - fn, *m[4:]])


def outscores(first, second):
    """For every pair, 1 if the first score is the higher and a half if they tie."""
    return (1 + np.sign(first[:, None] - second)) / 2


def signal_variances(evidence):
    priors = list(product([0.02, 0.1, 0.3, 0.999], [0.1, 1, 4, 16, 64]))
    z, likelihoods, effects = np.sqrt(evidence), [], []
    for share, variance in priors:
        slab = share * stats.norm.pdf(z, scale=np.sqrt(1 + variance))
        either, kept = slab + (1 - share) * stats.norm.pdf(z), variance / (1 + variance)
        likelihoods.append(either.prod())
        effects.append(slab / either * (kept**2 * evidence + kept))
    return np.average(effects, axis=0, weights=likelihoods)


class DefaultTwin(Twin):
    """For two predictors, one auxiliary column and two strata."""

    def __init__(self, columns, y, stratum, fold, exponentials, normal, threshold):
        super().__init__(columns, y, stratum, fold, None, None)
        self.x, self.threshold = self.x[:, :3], threshold
        self.to_original, self.every_stratum = self.to_original[:3, :3], stratum
        self.exponentials, self.normal, self.share = exponentials, normal, self.w / self.size
        self.training = [np.ones(len(self.y))] + [
            (repeat != k) * 1.0 for repeat in fold for k in range(self.folds)
        ]
        self.gammas = self.imputation_fits()
        self.risk = self.held(self.gammas, self.phi).mean(axis=0)
        self.rounded_risk = rounded(self.held(self.gammas, self.phi)).mean(axis=0)

    def held(self, fits, columns):
        rows = columns[self.known]
        return self.held_out(lambda r, k: self.g(rows @ fits[1 + r * self.folds + k]))

    def imputation_fits(self):
        v, y, phi = np.sqrt(self.w) / np.sqrt(self.w).sum(), self.y, self.phi[self.known]
        prior = np.array([10.0, 2.5, 2.5]) ** -2 / kish(v)
        cores = [self.solve(phi[:, CORE], y, v * kept, prior) for kept in self.training]
        means = [self.g(phi[:, CORE] @ coef) for coef in cores]
        z, both = self.phi.copy(), np.r_[self.phi, phi]
        z[:, 6] -= z[:, :4] @ np.linalg.lstsq(both[:, :4], both[:, 6], rcond=None)[0]
        root = np.sqrt(v * means[0] * (1 - means[0]))[:, None]
        weighted = root * z[self.known]
        z[:, 3:] -= z[:, CORE] @ np.linalg.lstsq(weighted[:, CORE], weighted[:, 3:], rcond=None)[0]
        information = ((root * z[self.known]) ** 2).sum(axis=0)
        z[:, 3:] /= np.sqrt(np.maximum(information, 1e-3 * (weighted**2).sum(axis=0)))[3:]
        rows, ridges = z[self.known], []
        for kept, mean in zip(self.training, means, strict=True):
            score, spread = (v * kept * (y - mean)) @ rows, (v * kept) ** 2 * mean * (1 - mean)
            evidence = score**2 / (spread @ rows**2)
            ridges.append(np.concatenate([1 / signal_variances(evidence[k]) for k in ROLES]))

        def fits(multiple):
            pairs = zip(self.training, ridges, strict=True)
            return [self.solve(rows, y, v * kept, np.r_[prior, multiple * r]) for kept, r in pairs]

        multiples = 4.0 ** np.arange(-3, 4)
        loss = np.array([((y - self.held(fits(m), z)) ** 2 @ v).sum() for m in multiples])
        closeness = special.softmax(-kish(v) * loss / (2 * loss.min()))
        back = np.linalg.lstsq(self.phi, z, rcond=None)[0]
        return [back @ coef for coef in fits(np.exp(closeness @ np.log(multiples)))]

    def firth(self, offsets):
        x, w = self.x[self.known], self.share

        def solve(added, kept, offset):
            added = added / kept.mean()
            outcome = (w * self.y + added / 2) / (w + added)
            return self.solve(x, outcome, kept * (w + added), np.full(3, 1e-8), offset)

        coef = np.zeros(3)
        for _ in range(4):
            mean = self.g(offsets[0] + x @ coef)
            spread = mean * (1 - mean)
            lever = x @ np.linalg.inv(x.T * w * spread @ x)
            damping = 1 + (w * (lever * x).sum(axis=1) / 5) ** 2
            added = w * spread * np.diag(x @ (lever.T * w**2 * spread / damping @ lever) @ x.T)
            coef = solve(added, self.training[0], offsets[0])
        return [solve(added, *pair) for pair in zip(self.training, offsets, strict=True)]

    def ssl(self):
        """The mixed fits, and the coefficients' residual and total influence and their slope."""
        offsets = [self.phi[self.known] @ gamma for gamma in self.gammas]
        shifts = self.firth(offsets)
        repaired = [g + np.r_[s, np.zeros(5)] for g, s in zip(self.gammas, shifts, strict=True)]
        labeled = self.firth([0.0] * len(offsets))
        plain = [self.solve(self.x, self.g(self.phi @ g), np.ones(self.size)) for g in repaired]
        lever = self.levers(plain[0]) * np.sqrt(len(self.y) / (len(self.y) - 3))
        of_model = lever * (self.y - self.held(labeled, self.x))[..., None]
        of_imputation = lever * (self.y - self.held(repaired, self.phi))[..., None]
        mix = [self.mixing_weight(of_imputation[..., j], of_model[..., j]) for j in range(3)]
        mix = np.clip(mix, 0, 1)
        self.plain, self.repaired = plain[0], repaired[0]
        self.steps = np.sqrt(3) * linalg.sqrtm(self.mean_covariance(of_imputation, of_model))
        thetas = [mix * a + (1 - mix) * b for a, b in zip(plain, labeled, strict=True)]
        return thetas, (mix * of_imputation + (1 - mix) * of_model, of_model, lever)

    def supervised(self):
        thetas = [self.solve(self.x[self.known], self.y, self.w * kept) for kept in self.training]
        total = self.levers(thetas[0]) * (self.y - self.held(thetas, self.x))[..., None]
        return thetas, (total, total, self.levers(thetas[0]))

    def adds(self, p, y):
        """What patients with these scores and outcomes add to the first six means."""
        f, y = (p > self.threshold) * 1.0, np.broadcast_to(y, p.shape)
        loss = y * (1 - p) ** 2 + (1 - y) * p**2
        return np.c_[f * y, f * (1 - y), (1 - f) * y, (1 - f) * (1 - y), loss, 1 + 0 * p]

    def pairs(self, theta, gamma, w, rounding=rounded):
        """The shares of pairs that are rightly ordered and that differ, and the prevalence."""
        p = self.g(self.x @ theta)
        if gamma is None:
            scores, rows, cases = p[self.known], w, w * self.y
        else:
            m = rounding(self.g(self.phi @ gamma))
            repaired = m / self.size
            repaired[self.known] += w * (self.y - m[self.known])
            scores, bins = np.unique(np.ceil(2000 * p), return_inverse=True)
            rows, cases = np.bincount(bins) / self.size, np.bincount(bins, repaired)
        others = rows - cases
        return cases @ outscores(scores, scores) @ others, cases.sum() * others.sum(), cases.sum()

    def adds_to_pairs(self, p, y, labeled, prevalence):
        """From each patient's rank among the labeled rows of the other class; (patients, 2)."""
        cases, others = self.w * self.y, self.w * (1 - self.y)
        as_case = np.c_[outscores(p, labeled) @ others / others.sum(), 1 + 0 * p]
        as_other = np.c_[cases @ outscores(labeled, p) / cases.sum(), 1 + 0 * p]
        y = np.broadcast_to(y, p.shape)[:, None]
        return y * (1 - prevalence) * as_case + (1 - y) * prevalence * as_other

    def means(self, fits, rounding=rounded, held_out=False):
        """Pooled over (theta, gamma or None, weights); with the post-stratification's factors."""
        fits, parts = list(fits), []
        of_pairs = np.array([self.pairs(*fit, rounding) for fit in fits])
        pairs = of_pairs[:, :2].mean(axis=0)
        for theta, gamma, w in fits:
            p = self.g(self.x @ theta)
            seen = w @ self.adds(p[self.known], self.y)
            imputed = self.adds(p, 0 if gamma is None else rounding(self.g(self.phi @ gamma)))
            parts.append([imputed.mean(axis=0), seen, seen - w @ imputed[self.known]])
        cohort, seen, repair = np.mean(parts, axis=0)
        if gamma is None:
            return np.r_[seen, pairs], np.ones(8)
        if held_out:
            pairs += of_pairs[:, 2].var() * np.array([0.5, 1])
        sides = [[0, 1], [0, 1], [2, 3], [2, 3], [5], [5]]
        scale = [min(cohort[k].sum() / seen[k].sum(), 1) if seen.any() else 1 for k in sides]
        return np.r_[cohort + scale * repair, pairs], np.r_[scale, 1, 1]

    def terms(self, residual, total):
        """Of the labeling, and of the cohort."""
        count = np.array([(self.stratum == s).sum() for s in self.stratum])
        average = np.array([residual[self.stratum == s].mean(axis=0) for s in self.stratum])
        factor = self.share * np.sqrt((1 - 1 / self.w) * count / (count - 1))
        cohort = np.sqrt(self.share / self.size)[:, None] * (total - self.share @ total)
        return factor[:, None] * (residual - average), cohort

    def draws(self, residual, total):
        labeling, cohort = self.terms(residual, total)
        e = self.exponentials
        return np.array([e[:, b] @ labeling + e[:, b - 1] @ cohort for b in range(e.shape[1])])

    def cells(self, theta, imputed, seen, adds, of_coef, inverse):
        """Each cell's weight, its share of the cohort, and its changes as a non-case and a case:
        in the eight means, and then in the three coefficients.
        """
        p, m = self.g(self.x @ theta), rounded(self.g(self.phi @ self.gammas[0]))
        marks = np.quantile(p, np.linspace(0, 1, 41), method="inverted_cdf")[1:-1]
        band = np.searchsorted(np.sort(np.r_[np.arange(1, 100) / 100, marks, self.threshold]), p)
        table = pd.DataFrame({"p": p, "m": m})
        keys = [self.every_stratum, band, np.floor(10 * m) * imputed]
        for (stratum, *_), rows in table.groupby(keys, sort=False):
            own, score = self.stratum == stratum, rows.p.to_numpy()[:1]
            base = adds(score, rows.m.mean())[0] * imputed + seen[own].mean(axis=0)
            x, weight = self.x[rows.index].mean(axis=0), self.share[own][0]
            risk = rows.m.mean() if imputed else self.g(x @ theta)
            damping, usual = 1 + weight * (x @ inverse @ x) / 5, of_coef[own].mean(axis=0)
            moves = [(inverse @ x * (y - risk) - usual) / damping for y in (0, 1)]
            changes = [np.r_[adds(score, y)[0] - base, moves[y]] for y in (0, 1)]
            yield weight, len(rows) / self.size, changes
        for score in np.array([[0.0], [1.0]]):
            counts = [adds(score, y)[0] * [1, 1, 1, 1, 0, 0, 1, 1] for y in (0, 1)]
            yield 1 / self.size, 1.0, [np.r_[count, 0, 0, 0] for count in counts]

    def unseen(self, cells, slopes, labels):
        """What this many labels change, if they go where `slopes` rise most."""
        options = [(w, share, max(both, key=slopes.dot)) for w, share, both in cells]
        total = np.zeros(11)
        for weight, share, change in sorted(options, key=lambda o: -o[0] * (slopes @ o[2])):
            taken = min(labels, share / weight) * (slopes @ change > 0)
            total, labels = total + taken * weight * change, labels - taken
        return total

    def accuracy(self, estimator, target):
        imputed, folds = estimator == "ssl", self.folds
        self.ssl()
        thetas, (of_coef, total_coef, lever) = getattr(self, estimator)()
        gammas = self.gammas if imputed else [None] * len(thetas)
        tests = [folds * (1 - kept) * self.share for kept in self.training[1:]]
        whole, scale = self.means([(thetas[0], gammas[0], self.share)])
        held, _ = self.means(zip(thetas[1:], gammas[1:], tests, strict=True), held_out=True)
        refit, _ = self.means((theta, gammas[0], self.share) for theta in thetas[1:])
        omega = folds / (2 * folds - 1)

        def corrected(of):
            if target == "fitted":
                return of(whole) - of(refit) + of(held)
            return omega * of(whole) + (1 - omega) * of(held)

        def blend(of):
            own = 0 if imputed else omega
            out = np.mean([of(p) for p in self.held(thetas, self.x)], axis=0)
            return own * of(self.g(self.x[self.known] @ thetas[0])) + (1 - own) * out

        labeled, prevalence = blend(lambda p: p), self.pairs(thetas[0], gammas[0], self.share)[2]

        def adds(p, y):
            return np.c_[self.adds(p, y), self.adds_to_pairs(p, y, labeled, prevalence)]

        def blended(y):
            return np.c_[blend(lambda p: self.adds(p, y)), adds(labeled, y)[:, 6:]]

        total = blended(self.y)
        residual = total - blended(self.rounded_risk) if imputed else total
        centre = feasible(corrected(lambda m: m))
        centre[6:] = corrected(lambda m: m[6] / m[7]) * whole[7], whole[7]
        drawn = [feasible(centre + scale * change) for change in self.draws(residual, total)]
        of_coef = of_coef.mean(axis=0), total_coef.mean(axis=0)
        inverse = np.linalg.solve(self.x[self.known][:3], lever[:3])
        cells = list(self.cells(thetas[0], imputed, residual, adds, of_coef[0], inverse))
        self.levels = imputed and target == "best"
        means = feasible(whole), feasible(held), centre, drawn
        influences = of_coef, (scale * residual, scale * total)
        return {
            name: self.interval(*np.array(fraction), corrected, target, means, cells, *influences)
            for name, fraction in METRICS.items()
        }

    def interval(self, top, bottom, corrected, target, means, cells, of_coef, of_means):
        def metric(m):
            return min(top @ m / (bottom @ m), 1)

        whole, held, centre, drawn = means
        estimate, apparent = corrected(lambda m: metric(feasible(m))), metric(whole)
        count, overfitting = len(drawn), 2 * (estimate - apparent) ** 2 / 3
        gradient, none = np.zeros(3), 0 * self.share

        def at(step, w):
            means, _ = self.means([(self.plain + step, self.repaired, w)], lambda m: m)
            return metric(feasible(means))

        def rises(w):
            return np.array([(at(s, w) - at(-s, w)) / 2 for s in self.steps])

        if self.levels:
            risk = self.g(self.phi @ self.repaired)
            prevalence = risk.mean() + self.share @ (self.y - risk[self.known])
            shift = optimize.brentq(
                lambda b: self.g(self.x @ self.plain + b).mean() - prevalence, -5, 5
            )
            levelling = at(np.array([shift, 0, 0]), none) - at(0, none)
            estimate, overfitting = estimate + levelling, overfitting + levelling**2
        if target == "best":
            k, repair = self.folds, rises(self.share) - rises(none)
            parts = [rises(self.share * kept * k / (k - 1)) for kept in self.training[1 : 1 + k]]
            noise = (k - 1) / k * ((parts - np.mean(parts, axis=0)) ** 2).sum()
            share = max(1 - noise / (repair @ repair), 0)
            gradient = np.linalg.solve(self.steps, rises(none) + share * repair)
        slopes = (top - estimate * bottom) / (bottom @ whole)
        shifts = self.draws(*of_coef) @ gradient + np.sqrt(overfitting) * self.normal
        weights = [max(-np.log((b + 0.5) / (count / 2)), 0) for b in range(count)]
        limits, moves = [], []

        def moved(means, change):
            return metric(np.maximum(means + change[:8], 0)) + gradient @ change[8:]

        for sign in (-1, 1):
            both = sign * np.r_[slopes, gradient]
            knots = np.array([self.unseen(cells, both, labels) for labels in range(9)])
            changes = np.array([np.interp(weights, range(9), column) for column in knots.T]).T
            values = [moved(m, change) for m, change in zip(drawn, changes, strict=True)]
            values = np.sort(values + shifts + estimate - metric(centre))
            scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
            limits.append(np.interp(sign * stats.norm.ppf(0.975), scores, values))
            moves.append(abs(moved(centre, knots[1]) - metric(centre)))
        own = [a @ slopes + b @ gradient for a, b in zip(of_means, of_coef, strict=True)]
        return {
            "estimate": estimate,
            "apparent": apparent,
            "cross_validated": metric(held),
            "std_error": max(np.sqrt(self.covariance(*own) + overfitting), *moves),
            "conf_low": max(limits[0], 0),
            "conf_high": min(limits[1], 1),
        }
