import numpy as np
import pytest
from scipy import signal
from support.cluster import MODEL, cluster

import ruptinv as ri


def fitted(events, **options):
    return ri.SiteResponse(events, MODEL, (1, 6), (-0.5, 3), **options)


@pytest.mark.parametrize("options", [{}, {"filtered": True}])
def test_a_known_site_is_predicted(options):
    *events, new = (event for event, _ in cluster(26))
    site = fitted(events, **options)
    assert site.usable
    assert site.residual < min(0.3, site.force_residual)
    predicted = site.predict(new.hypocenter, new.tensor)
    true = fitted([new, *events[:3]]).observed[0]
    assert np.linalg.norm(predicted.values - true) < 0.3 * np.linalg.norm(true)
    assert not predicted.notes


def test_incoherent_records_are_not_and_a_prediction_says_so():
    events = [event for event, _ in cluster(25, coherent=False)]
    site = fitted(events)
    assert site.rank == 1
    assert site.residual == pytest.approx(1, abs=0.05)
    assert not site.usable
    assert "do not use" in site.predict(events[0].hypocenter, events[0].tensor).notes[0]


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_the_filter_finds_the_rank_and_takes_noise_away(rank):
    random = np.random.default_rng(rank)
    clean = random.normal(size=(30, rank)) @ signal.detrend(random.normal(size=(rank, 200)))
    clean /= clean.std(axis=1, keepdims=True)
    kept, found = ri.svd_filter(clean + 0.3 * random.normal(size=clean.shape))
    assert found == rank
    assert (kept - clean).std() < 0.15
