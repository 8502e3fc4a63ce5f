from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
import torch
from sklearn.metrics import f1_score

from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite
from sensornas.mcu_compiler.graph.preprocess import preprocess
from sensornas.nas import delivery
from sensornas.nas import search as searching
from sensornas.nas.families import family_named
from sensornas.nas.families.joined import joined_proposal
from sensornas.training.quantise import tempered
from sensornas.training.quota import Quota
from sensornas.training.trainer import fresh_network
from tests.nas.synthetic import tones
from tests.nas.test_families import opened
from tests.nas.test_pipeline import scores_of, search


def joined_on(windows, **options):
    context, setting, (network, *_) = opened("compact", windows, **options)
    (linear,) = family_named("features").openings(context, Quota(), setting)
    return context, setting.split.validation, network, linear, joined_proposal(context, setting, network, linear)


def test_the_joined_logits_are_the_sum_of_the_two_models():
    context, fold, *proposals, _ = joined_on(tones())
    network, linear = (fresh_network(context, proposal.spec, fold.train, 0) for proposal in proposals)
    x = torch.from_numpy(context.samples[:16])
    assert torch.allclose(network.joined_to(linear)(x), network(x) + linear(x), atol=1e-5)


def test_a_temperature_softens_both_paths_alike():
    context, fold, *_, both = joined_on(tones())
    trained = both.train(context, Quota(steps=30), fold, 0, 100)
    inputs = preprocess(trained.network.preprocessing, context.samples[trained.held.rows])
    softer = (run_tflite(write_tflite(tempered(trained.graph, 3.0)), inputs) + 128.0) / 256
    assert (
        np.abs(softer - trained.held.tempered(3.0).outputs).max() < 0.03 < np.abs(softer - trained.held.outputs).max()
    )


def test_a_tight_budget_shrinks_the_network_and_a_tighter_one_joins_nothing():
    *_, network, _, both = joined_on(tones(window=128), latency_ms=2)
    assert both.resources.latency_ms <= 2 and both.resources.macs < network.resources.macs
    assert joined_on(tones(window=128), latency_ms=0.5)[-1] is None


@pytest.mark.parametrize("runtime", ["tflm", "c"])
def test_a_joined_winner_ships_files_that_agree(tmp_path, monkeypatch, runtime):
    monkeypatch.setattr(searching, "CLEAR_GAIN", 1.0)
    monkeypatch.setattr(searching, "hopeful", list)
    monkeypatch.setattr(delivery, "MOST_OTHER_BUNDLES", 1)
    monkeypatch.setattr(delivery, "winner_of", lambda entries: next(e for e in entries if "joined" in e.proposal.name))
    test = tones(seed=1)
    test = replace(test, samples=test.samples + np.float32(np.random.default_rng(0).normal(0, 0.5, test.samples.shape)))
    report = search(tmp_path / "out", test=test, runtime=runtime, latency_ms=3)
    predicted = scores_of(tmp_path / "out", test).argmax(1)
    assert f1_score(test.label, predicted, average="macro") == pytest.approx(report.scores.test.macro_f1)
    in_onnx = onnxruntime.InferenceSession(tmp_path / "out" / "model.onnx").run(None, {"windows": test.samples})[0]
    assert np.mean(in_onnx.argmax(1) == predicted) > 0.97 and report.scores.test.macro_f1 > 0.5
    assert report.input.front_end.kind == "joined" and "linear model" in report.search.changes[-1]
    (winner,) = (finalist for finalist in report.finalists if finalist.winner)
    assert report.cost.latency_ms == pytest.approx(winner.latency_ms, rel=0.15)
