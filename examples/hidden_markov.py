"""The entropy rate of a binary hidden Markov chain, from its Blackwell measure.

The hidden bit flips with probability 0.2 a step, and is misread with probability 0.1. Let x be the
chance that it is 1, given all earlier readings. Each reading moves x by a Möbius map, with a
probability that depends on x. The entropy rate is the mean entropy of the next reading.
"""

import ifsfast as ifs

flip, noise = "0.2", "0.1"
one = f"((1 - {noise})x + {noise}(1 - x))"  # the chance of reading 1
zero = f"(1 - {one})"
beliefs = ifs.System(
    [
        f"{flip} + (1 - 2*{flip}) * (1 - {noise})x / {one}",
        f"{flip} + (1 - 2*{flip}) * {noise}x / {zero}",
    ],
    [one, zero],
    domain=[(0.2, 0.8)],
)

rate = ifs.integrate(beliefs, f"-{one}*log2({one}) - {zero}*log2({zero})")
print(f"entropy rate {rate.value:.15f} bits, within {rate.error}")
