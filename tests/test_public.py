"""The public names: none is lost, each is documented, and editors can see them."""

import doctest
import inspect
import warnings

import pytest

import orangecontrib.chromatography as chrom

RELEASED = """align_channels align_runs channel_delays average average_runs correct_baseline
split_baseline BaselineSplit interval_bounds identify build_library compare integrate match_peaks
PeakEdit separate_pair quantify Quantification read read_details list_inputs Reading
separate_by_recursion separate Separation injection_sequence InjectionSequence simulate Simulation
smooth assess_smoothing Smoothing despike filter_spikes SpikeFiltering fit_tanh_ratio select_range
write_aia ChromatographyError ChromatographyWarning"""
FUNCTIONS = [name for name in chrom.__all__ if inspect.isfunction(getattr(chrom, name))]


def test_every_released_name_is_still_public():
    assert set(RELEASED.split()) <= set(chrom.__all__)


def test_a_misspelt_name_is_an_error():
    with pytest.raises(AttributeError, match="integarte"):
        _ = chrom.integarte


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_describes_every_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    function = getattr(chrom, name)
    text = inspect.getdoc(function)
    for heading in ("Parameters", "Returns", "Examples"):
        assert f"\n{heading}\n---" in text
    listed = text.partition("\nParameters\n")[2].partition("\nReturns\n")[0]
    heads = [line.partition(" : ")[0] for line in listed.splitlines() if line[:1].strip()]
    described = {word.strip(" *") for head in heads for word in head.split(",")}
    assert set(inspect.signature(function).parameters) <= described

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"chrom": chrom}, name, None, None)
    with warnings.catch_warnings():
        warnings.simplefilter("error", chrom.ChromatographyWarning)
        failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_misspelt_option_names_the_function(name):
    function = getattr(chrom, name)
    required = {
        key: None
        for key, parameter in inspect.signature(function).parameters.items()
        if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
    }
    with pytest.raises((TypeError, chrom.ChromatographyError), match=rf"\b{name}\(.*sensitivty"):
        function(**required, sensitivty=1)
