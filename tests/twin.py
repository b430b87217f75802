"""The paper's procedure written literally: one fit at a time, whole arrays, scipy's root finder.

It shares no code with pyssl, and is handed the same folds and perturbations.
"""

import numpy as np
from scipy import linalg, optimize, special, stats

MEANS = {
    "logit": special.expit,
    "probit": stats.norm.cdf,
    "cloglog": lambda eta: -np.expm1(-np.exp(eta)),
}


class Twin:
    def __init__(self, x, y, stratum, fold, perturbations, penalty, link="logit", threshold=0.5):
        self.g, self.penalty, self.perturbations = MEANS[link], penalty, perturbations
        self.fold, self.folds = fold, fold.max() + 1
        self.rules = {"brier": lambda p: p, "omr": lambda p: (p > threshold) * 1.0}
        self.known = known = ~np.isnan(y)
        self.y, self.stratum, self.size = y[known], stratum[known], len(y)
        self.w = np.array([(stratum == s).sum() / (self.stratum == s).sum() for s in self.stratum])
        low, middle, high = np.quantile(x, [0, 0.5, 1], axis=0)
        spline = (x - low) ** 3 / (high - low) - np.maximum(x - middle, 0) ** 3 / (high - middle)
        self.x = self.standardised(x)
        self.phi = self.standardised(np.c_[x, spline, stratum == stratum[0]])
        self.to_original = np.linalg.lstsq(np.c_[np.ones(len(x)), x], self.x, rcond=None)[0]

    def standardised(self, columns):
        mean = np.average(columns[self.known], axis=0, weights=self.w)
        variance = np.average((columns[self.known] - mean) ** 2, axis=0, weights=self.w)
        return np.c_[np.ones(len(columns)), (columns - mean) / np.sqrt(variance)]

    def solve(self, x, y, w, ridge=0.0, offset=0.0):
        """A single number for `ridge` leaves the intercept free."""
        ridge = ridge if np.ndim(ridge) else ridge * (np.arange(x.shape[1]) > 0)

        def equation(coef):
            return x.T @ (w * (y - self.g(offset + x @ coef))) / w.sum() - ridge * coef

        found = optimize.root(equation, np.zeros(x.shape[1]), method="lm", tol=1e-14)
        assert np.abs(equation(found.x)).max() < 1e-9
        return found.x

    def fit(self, w):
        """The supervised fit, the imputation model and the fit to the imputations."""
        gamma = self.solve(self.phi[self.known], self.y, w, self.penalty)
        plain = self.solve(self.x, self.g(self.phi @ gamma), np.ones(self.size))
        return self.solve(self.x[self.known], self.y, w), gamma, plain

    def levers(self, theta):
        slope = (self.g(self.x @ theta + 1e-5) - self.g(self.x @ theta - 1e-5)) / 2e-5
        return self.x[self.known] @ np.linalg.inv(self.x.T * slope @ self.x / self.size)

    def sampling_covariance(self, residual, finite=True):
        total = 0
        for s in set(self.stratum):
            rows = residual[self.stratum == s]
            size = self.w[self.stratum == s].sum()
            unlabeled = 1 - finite * len(rows) / size
            total += (size / self.size) ** 2 * unlabeled * np.cov(rows.T) / len(rows)
        return total

    def covariance(self, residual, total):
        cohort = np.cov(total.T, aweights=self.w, bias=True) / self.size
        return self.sampling_covariance(residual) + cohort

    def imputed_loss(self, rule, theta, gamma, w):
        prediction = rule(self.g(self.x @ theta))
        z = np.c_[np.ones(self.size), prediction]
        nu = self.solve(z[self.known], self.y, w, offset=self.phi[self.known] @ gamma)
        m = self.g(self.phi @ gamma + z @ nu)
        return np.mean(m * (1 - 2 * prediction) + prediction**2)

    def losses(self, rule, theta):
        return (self.y - rule(self.g(self.x[self.known] @ theta))) ** 2

    def held_out(self, values_of):
        """`values_of(repeat, k)` for each row's own fold k; (repeats, n)."""
        return np.array(
            [
                sum(values_of(repeat, k) * (fold == k) for k in range(self.folds))
                for repeat, fold in enumerate(self.fold)
            ]
        )

    def run(self):
        supervised, self.gamma, plain = self.fit(self.w)
        self.fits = [
            [self.fit(self.w * (fold != k)) for k in range(self.folds)] for fold in self.fold
        ]
        x, phi = self.x[self.known], self.phi[self.known]
        model_error = self.y - self.held_out(lambda r, k: self.g(x @ self.fits[r][k][0]))
        self.error = self.y - self.held_out(lambda r, k: self.g(phi @ self.fits[r][k][1]))
        of_model = self.levers(plain) * model_error[..., None]
        self.plain, self.risk = plain, self.y - self.error.mean(axis=0)
        of_imputation = self.levers(plain) * self.error[..., None]
        mix = np.array(
            [self.mixing_weight(of_imputation[..., j], of_model[..., j]) for j in range(x.shape[1])]
        )
        alone = self.levers(supervised) * model_error[..., None]
        mixed = mix * of_imputation + (1 - mix) * of_model
        self.plain_covariance = self.mean_covariance(of_imputation, of_model)
        theta = mix * plain + (1 - mix) * supervised
        return {
            "ssl": self.report(theta, mix, mixed, of_model, self.levers(plain), True),
            "supervised": self.report(
                supervised, 0 * mix, alone, alone, self.levers(supervised), False
            ),
        }

    def mean_covariance(self, residual, total):
        return np.mean([self.covariance(*pair) for pair in zip(residual, total, strict=True)], 0)

    def guarded(self, residual, total, slope):
        """One estimate's variance, raised toward that expected under the imputed risks."""
        observed, risk = self.mean_covariance(residual, total), self.risk
        scale = self.w * (self.w - 1) / self.size**2
        expected = self.mean_covariance(np.array(residual) + slope * (risk - self.y), total)
        expected += scale @ (slope**2 * risk * (1 - risk))
        noise = np.sum((scale * slope**2) ** 2 * risk * (1 - risk) * (1 - 2 * risk) ** 2)
        return observed + 10 / (10 + 2 * expected**2 / noise) * max(expected - observed, 0)

    def mixing_weight(self, imputed, labeled):
        pairs = zip(imputed, labeled, strict=True)
        sigma = np.mean([self.covariance(np.c_[a, b], np.c_[b, b]) for a, b in pairs], axis=0)
        inverse = np.linalg.inv(sigma + np.trace(sigma) / 2 / len(self.y) * np.eye(2))
        return inverse[0].sum() / inverse.sum()

    def report(self, theta, mix, residual, total, lever, imputed):
        original = [part @ self.to_original.T for part in (residual, total, lever)]
        by_term = zip(*(np.moveaxis(part, -1, 0) for part in original), strict=True)
        found = {
            "coefficients": self.to_original @ theta,
            "perturbation": np.sqrt(np.diag(self.mean_covariance(*original[:2]))),
            "influence": np.sqrt([self.guarded(*parts) for parts in by_term]),
        }
        thetas = [[mix * fit[2] + (1 - mix) * fit[0] for fit in repeat] for repeat in self.fits]
        for name, rule in self.rules.items():
            apparent, validated = self.estimates(rule, theta, thetas, imputed)
            omega = self.folds / (2 * self.folds - 1)
            estimate = omega * apparent + (1 - omega) * validated
            parts = self.influence(rule, theta, thetas, 0 if imputed else omega)
            gradient = self.gradient(rule)
            rough = (
                parts[0 if imputed else 1] + residual.mean(axis=0) @ gradient,
                parts[1] + total.mean(axis=0) @ gradient,
            )
            left_out = self.covariance(*rough) - self.sampling_covariance(rough[0], False)
            replicates = self.replicates(rule, theta, residual.mean(axis=0), imputed)
            found[name] = {
                "apparent": apparent,
                "cross_validated": validated,
                "estimate": estimate,
                "perturbation": np.sqrt(np.var(replicates, ddof=1) + max(left_out, 0)),
            }
        return found

    def estimates(self, rule, theta, thetas, imputed):
        if not imputed:
            losses = self.held_out(lambda r, k: self.losses(rule, thetas[r][k])).mean(axis=0)
            return self.w @ self.losses(rule, theta) / self.size, self.w @ losses / self.size
        by_fold = [
            self.imputed_loss(rule, thetas[r][k], self.fits[r][k][1], self.w * (fold == k))
            for r, fold in enumerate(self.fold)
            for k in range(self.folds)
        ]
        return self.imputed_loss(rule, theta, self.gamma, self.w), np.mean(by_fold)

    def influence(self, rule, theta, thetas, apparent_share):
        """The first term of Theorem 2, and the loss itself."""
        x = self.x[self.known]
        held_out = self.held_out(lambda r, k: rule(self.g(x @ thetas[r][k])))
        calls = np.r_[[rule(self.g(x @ theta))], held_out]
        shares = [apparent_share] + [(1 - apparent_share) / len(held_out)] * len(held_out)
        slope = shares @ (1 - 2 * calls)
        return slope * (self.y - self.risk), shares @ (self.y - calls) ** 2

    def gradient(self, rule):
        m, steps = self.g(self.phi @ self.gamma), np.sqrt(3) * linalg.sqrtm(self.plain_covariance)

        def loss(step):
            call = rule(self.g(self.x @ (self.plain + step)))
            return np.mean(m * (1 - 2 * call) + call**2)

        return np.linalg.solve(steps, [(loss(step) - loss(-step)) / 2 for step in steps])

    def replicates(self, rule, theta, residual, imputed):
        found = []
        for draw in self.perturbations:
            if not imputed:
                draw = draw / [
                    np.average(draw, weights=self.w * (self.stratum == s)) for s in self.stratum
                ]
            moved = theta + (self.w * (draw - 1)) @ residual / self.size
            if imputed:
                gamma = self.solve(self.phi[self.known], self.y, self.w * draw, self.penalty)
                found.append(self.imputed_loss(rule, moved, gamma, self.w * draw))
            else:
                found.append(np.average(self.losses(rule, moved), weights=self.w * draw))
        return found
