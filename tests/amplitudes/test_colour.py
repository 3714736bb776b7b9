"""Colour lines against plain SU(3) arrays, and against closed forms where the arrays would be too large."""

import random
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from bsmgen.amplitudes.colour import dependent_colours, external_colour, gram_matrix, joined_colour
from bsmgen.amplitudes.colour_arrays import vertex_colour
from bsmgen.amplitudes.colour_structures import vertex_flows
from bsmgen.amplitudes.expression import StructureError
from bsmgen.amplitudes.flows import flow_basis

RULES = [
    ("f(1,2,3)", (8, 8, 8)),
    ("d(1,2,3)", (8, 8, 8)),
    ("T(3,1,2)", (-3, 3, 8)),
    ("T6(3,1,2)", (-6, 6, 8)),
    ("Identity(1,2)", (8, 8, 1)),
    ("Identity(1,2)", (3, -3, 1)),
    ("Identity(1,2)", (6, -6, 1)),
    ("Epsilon(1,2,3)", (-3, -3, -3)),
    ("EpsilonBar(1,2,3)", (3, 3, 3)),
    ("K6(3,1,2)", (3, 3, -6)),
    ("K6Bar(3,1,2)", (-3, -3, 6)),
    ("f(-1,1,2)*f(3,4,-1)", (8, 8, 8, 8)),
    ("T(1,3,-1)*T(2,-1,4) + 0.3*d(1,2,-1)*T(-1,3,4)", (8, 8, -3, 3)),
    ("T6(1,3,-1)*T6(2,-1,4)", (8, 8, -6, 6)),
    ("K6(-1,1,2)*K6Bar(-1,3,4)", (3, 3, -3, -3)),
    ("Epsilon(-1,1,2)*EpsilonBar(-1,3,4)", (-3, -3, 3, 3)),
    ("EpsilonBar(-1,1,2)*T(4,-1,-2)*Identity(-2,3)", (3, 3, 3, 8)),
    ("EpsilonBar(-1,-2,3)*K6Bar(1,-1,-3)*T(2,-2,-3)", (6, 8, 3)),
]


def conjugate(representation):
    return representation if representation in (1, 8) else -representation


def random_diagram(rng, rules, own, vertices):
    """A current whose own index is `own`, as a colour with its factor and as an array. Its legs are shuffled."""
    if not vertices:
        return external_colour(conjugate(own)), 1, np.eye(abs(own))
    text, representations = rng.choice([rule for rule in rules if own in rule[1]])
    output = rng.choice([leg for leg, representation in enumerate(representations) if representation == own])
    others = [leg for leg in range(len(representations)) if leg != output]
    rng.shuffle(others)
    shares = Counter(rng.choices(others, k=vertices - 1))
    inputs = [random_diagram(rng, rules, conjugate(representations[leg]), shares[leg]) for leg in others]
    array = vertex_colour(text, representations).transpose(output, *others)
    if None in inputs or array.size * np.prod([inner.size / len(inner) ** 2 for *_, inner in inputs]) > 40_000:
        return None
    for *_, inner in inputs:
        array = np.tensordot(array, inner, (1, 0))
    legs = rng.sample(range(1, array.ndim), array.ndim - 1)
    joined = joined_colour(text, representations, (output, *others), tuple(i[0] for i in inputs), tuple(legs))
    assert (joined is None) == (abs(array).max() < 1e-12)
    array = array.transpose(0, *(1 + np.argsort(legs)))
    return joined and (joined[0], joined[1] * np.prod([factor for _, factor, _ in inputs]), array)


@pytest.fixture(scope="module")
def diagrams_by_legs():
    rng, found = random.Random(1), {}
    for rules in [RULES] * 600 + [[RULES[0], RULES[2]]] * 150:
        own = rng.choice(rng.choice(rules)[1])
        if diagram := random_diagram(rng, rules, own, rng.choice([1, 2, 2, 3, 4])):
            found.setdefault(diagram[0].representations, []).append(diagram)
    return found


def test_the_colour_matrix_of_random_diagrams_is_that_of_their_arrays(diagrams_by_legs):
    assert sum(len(diagrams) > 1 for diagrams in diagrams_by_legs.values()) > 30
    for diagrams in diagrams_by_legs.values():
        colours, factors, arrays = zip(*diagrams, strict=True)
        vectors = np.array([array.ravel() / factor for array, factor in zip(arrays, factors, strict=True)])
        np.testing.assert_allclose(gram_matrix(colours), vectors.conj() @ vectors.T, rtol=1e-11, atol=1e-9)


def test_dependent_colours_are_the_sums_that_they_are_said_to_be(diagrams_by_legs):
    checked = 0
    for diagrams in diagrams_by_legs.values():
        arrays = {colour: array / factor for colour, factor, array in diagrams}
        dependent = dependent_colours(tuple(arrays))
        for colour, terms in dependent.items():
            assert not any(other in dependent for other, _ in terms)
            np.testing.assert_allclose(sum(f * arrays[other] for other, f in terms), arrays[colour], atol=1e-10)
            checked += 1
    assert checked > 5


def test_every_tag_of_a_flow_ends_on_another_leg_or_on_a_junction(diagrams_by_legs):
    triality = {1: 0, 8: 0, 3: 1, -3: -1, 6: 2, -6: -2}
    for representations, diagrams in diagrams_by_legs.items():
        excess = sum(triality[representation] for representation in representations)
        for tags in flow_basis(representations, len(representations), (diagrams[0][0],)).tags:
            balance = Counter()
            for colour, anticolour in tags.tolist():
                assert not colour or abs(colour) != abs(anticolour)
                balance[abs(colour)] += np.sign(colour)
                balance[abs(anticolour)] -= np.sign(anticolour)
            assert [n for n in balance.values() if n] == [np.sign(excess)] * abs(excess)


def chain(text, representations, own, gluons):
    """The colour of a line that emits the gluons with these leg numbers in turn, and its factor."""
    colour, factor, legs = external_colour(own), 1, (0,)
    for gluon in gluons:
        colour, step = joined_colour(text, representations, (0, 1, 2), (colour, external_colour(8)), (*legs, gluon))
        factor, legs = factor * step, tuple(sorted((*legs, gluon)))
    return colour, factor


@pytest.mark.parametrize(
    ("text", "representations", "casimir"),
    [("T(3,1,2)", (-3, 3, 8), 4 / 3), ("T6(3,1,2)", (-6, 6, 8), 10 / 3), ("f(1,2,3)", (8, 8, 8), 3)],
)
def test_a_line_with_five_gluons_gives_the_powers_of_its_casimir(text, representations, casimir):
    own = representations[1]
    (straight, a), (crossed, b) = (chain(text, representations, own, o) for o in ([1, 2, 3, 4, 5], [1, 2, 4, 3, 5]))
    expected = [own * casimir**5, own * casimir**4 * (casimir - 3 / 2)]
    assert list(np.conj(a) * gram_matrix((straight, crossed))[0] * [a, b]) == pytest.approx(expected)


def test_the_jacobi_identity_leaves_two_of_three_colours():
    gluon = external_colour(8)
    colours = {joined_colour("f(-1,1,2)*f(3,4,-1)", (8,) * 4, (0, 1, 2, 3), (gluon,) * 3, legs)[0]
               for legs in permutations((1, 2, 3))}  # fmt: skip
    assert (len(colours), len(dependent_colours(tuple(colours)))) == (3, 1)


def test_gluon_exchange_has_one_flow_and_stays_apart_from_singlet_exchange():
    representations, quarks = (3, -3, 3, -3), tuple(map(external_colour, (-3, 3, -3)))
    texts = ["Identity(1,2)*Identity(3,4)", "Identity(1,4)*Identity(3,2)", "T(-1,2,1)*T(-1,4,3)"]
    colours = tuple(joined_colour(text, representations, (0, 1, 2, 3), quarks, (1, 2, 3))[0] for text in texts)
    assert not dependent_colours(colours)
    assert flow_basis(representations, 2, colours[2:]).tags.tolist() == [[[1, 0], [0, 2], [0, 2], [1, 0]]]


def test_a_transposed_generator_gets_the_reading_that_conserves_colour():
    assert vertex_flows("T(3,2,1)", (-3, 3, 8)) == vertex_flows("T(3,1,2)", (-3, 3, 8))


@pytest.mark.parametrize(
    ("text", "representations", "message"),
    [
        ("1", (8, 8, 1), "do not fit the legs"),
        ("T(1,2,3)", (3, -3, 8), "do not fit the colours"),
        ("Identity(1,2)", (3, 8, 1), "do not fit the colours"),
        ("Identity(1,2)", (3, 3, 1), "not a colour singlet"),
        ("Epsilon(1,2,3)", (3, 3, -3), "not a colour singlet"),
        ("Epsilon(1,2,-1)*Epsilon(3,4,-1)", (3, 3, 3, 3), "two epsilon tensors"),
        ("Tr(1,2)", (8, 8, 1), "not a known colour tensor"),
    ],
)
def test_a_faulty_structure_is_refused(text, representations, message):
    with pytest.raises(StructureError, match=message):
        vertex_flows(text, representations)
