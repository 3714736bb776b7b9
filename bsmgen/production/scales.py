"""The scale of a subprocess, for both the PDFs and alpha_s."""

from bsmgen.amplitudes.program import Amplitude


def scale_rule(scale: str | float, amplitude: Amplitude, names_resonance: bool) -> str | float:
    """The card's `scale`, with `auto` made definite.

    The mass of a resonance is its natural scale, and one that depended on its decay angle would bend that angle.
    """
    if scale != "auto":
        return scale
    if len(amplitude.outgoing) != 2:
        return "sqrt_s_hat" if len(amplitude.outgoing) == 1 else "half_ht"
    outgoing_pair, lines = 0b1100, amplitude.propagators
    is_annihilation = bool(lines) and all(line.legs == outgoing_pair and line.particle.colour == 1 for line in lines)
    return "sqrt_s_hat" if names_resonance or is_annihilation else "half_ht"
