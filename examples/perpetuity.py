"""The distribution function of a perpetuity, with proven limits.

Each year pays 1 or nothing, and discounts what follows by 0.5 or 0.8. The present value X has the
law of A·X + B: an invariant measure. A ramp on either side of the step 1{X <= t} is Lipschitz, so
its integral has a bound, and the two enclose P(X <= t).
"""

import ifsfast as ifs

value = ifs.solve(ifs.System(["0.5x", "0.8x", "0.5x + 1", "0.8x + 1"]), tol=1e-5)

ramp = 0.005
for t in (0.5, 1, 2, 3):
    below, above = (
        ifs.integrate(value, f"min(1, max(0, ({end} - x)/{ramp}))") for end in (t, t + ramp)
    )
    least, most = below.value - below.error, above.value + above.error
    print(f"P(X <= {t}) is about {value.cdf(t):.5f}, and lies in [{least:.5f}, {most:.5f}]")
