from importlib.util import find_spec
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import friedmanchisquare

import wasscov as wc
from wasscov.brain import hub_blocks, hub_correlations, regional_homogeneity

SCANS = [Path(find_spec("nitime").origin).parent / "data" / f"fmri{k}.nii.gz" for k in (1, 2)]
SEEDS = {"middle": (5, 5, 9), "edge": (0, 4, 15)}


@pytest.mark.parametrize("path", SCANS)
def test_real_scan_matches_a_loop(path):
    image = nibabel.load(path)
    data = image.get_fdata()

    def position(voxel):
        return nibabel.affines.apply_affine(image.affine, voxel)

    found = hub_correlations(path, [position(seed) + 0.3 for seed in SEEDS.values()], 6, units="mm")
    for hub, seed in zip(found, SEEDS.values(), strict=True):
        near = [
            v
            for v in np.ndindex(data.shape[:3])
            if 0 < np.linalg.norm(position(v) - position(seed)) <= 6
        ]
        assert_allclose(hub, [np.corrcoef(data[seed], data[v])[0, 1] for v in near], atol=1e-12)


def test_real_scans_make_a_panel():
    samples = [hub_correlations(path, SEEDS, 3, units="voxel") for path in SCANS]
    panel = wc.from_samples(samples, support=(-1, 1), components=SEEDS)
    assert panel.sizes[:, 0].tolist() == [122, 122]  # the lattice points within 3, less the seed


@pytest.mark.parametrize("size", [7, 19, 27])
def test_regional_homogeneity_is_kendalls_w(size):
    cube = nibabel.load(SCANS[0]).get_fdata()[4:7, 4:7, 8:11].reshape(27, -1)
    steps = np.abs(np.indices((3, 3, 3)) - 1).sum(axis=0).ravel()
    signals = cube[np.argsort(steps)[:size]]
    expected = friedmanchisquare(*signals.T).statistic / (size * (signals.shape[1] - 1))
    assert regional_homogeneity(SCANS[0], [(5, 5, 9)], units="voxel", size=size) == pytest.approx(
        [expected]
    )


def test_orientation_does_not_move_a_midway_seed(rng):
    stored = nibabel.Nifti1Image(rng.normal(size=(6, 3, 3, 20)), np.diag([-4.0, 4, 4, 1]))
    first, second = (
        regional_homogeneity(image, (-10, 4, 4), units="mm")
        for image in (stored, nibabel.as_closest_canonical(stored))
    )
    assert first == pytest.approx(second)


def test_constant_and_masked_voxels(rng):
    scan = rng.normal(size=(3, 3, 3, 20))
    whole = hub_correlations(scan, (1, 1, 1), 1, units="voxel")[0]
    scan[0, 1, 1], scan[2, 1, 1, 5] = 0.1, np.nan
    with pytest.warns(wc.WasscovWarning, match="Left out 2 constant or NaN"):
        assert_allclose(hub_correlations(scan, (1, 1, 1), 1, units="voxel")[0], whole[1:-1])
    mask = np.indices((3, 3, 3))[0] == 1
    assert_allclose(hub_correlations(scan, (1, 1, 1), 1, units="voxel", mask=mask)[0], whole[1:-1])


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        ((-1, 0, 0), {}, "'PCP'.*outside the image"),
        ((0, 0, 0), {}, "'PCP'.*constant"),
        ((1, 1, 1), {"mask": np.zeros((3, 3, 3))}, "outside the mask"),
        ((1, 1, 1), {"mask": np.ones((3, 3))}, "mask has shape"),
        ((1, 1, 1), {"units": "mm"}, "affine="),
        ((1, 1, 1), {"radius": 0.5}, "no neighbour"),
    ],
)
def test_bad_seed(rng, seed, options, message):
    scan = rng.normal(size=(3, 3, 3, 20))
    scan[0, 0, 0] = 0
    with pytest.raises(wc.InputError, match=message):
        hub_correlations(scan, {"PCP": seed}, **{"radius": 1, "units": "voxel", **options})


def test_cut_off_scan(tmp_path):
    (tmp_path / "cut.nii.gz").write_bytes(SCANS[0].read_bytes()[:20_000])
    with pytest.raises(wc.InputError, match=r"cut\.nii\.gz is damaged"):
        hub_correlations(tmp_path / "cut.nii.gz", SEEDS, 2, units="voxel")


def test_cut_off_mask(tmp_path):
    image = nibabel.load(SCANS[0])
    nibabel.save(nibabel.Nifti1Image(np.ones(image.shape[:3]), image.affine), tmp_path / "mask.nii")
    (tmp_path / "mask.nii").write_bytes((tmp_path / "mask.nii").read_bytes()[:1000])
    with pytest.raises(wc.InputError, match=r"mask\.nii is damaged"):
        hub_correlations(image, SEEDS, 2, units="voxel", mask=tmp_path / "mask.nii")


def test_formats_that_do_not_say_where_a_voxel_is(tmp_path, rng):
    data, affine = rng.normal(size=(5, 5, 5, 8)).astype("f4"), np.diag([2.0, 2, 2, 1])
    nibabel.save(nibabel.AnalyzeImage(data, affine), tmp_path / "old.img")
    odd_unit = nibabel.Nifti1Image(data, affine)
    odd_unit.header["xyzt_units"] = 7
    (expected,) = hub_correlations(data, (1, 2, 3), 1, units="voxel")
    for image in (tmp_path / "old.img", odd_unit):
        with pytest.raises(wc.InputError, match=r"Analyze 7\.5.*affine="):
            hub_correlations(image, (2, 4, 6), 2, units="mm")
        assert_allclose(
            hub_correlations(image, (2, 4, 6), 2, units="mm", affine=affine)[0], expected
        )


def test_formats_without_a_grid_in_time(rng):
    data = rng.normal(size=(5, 5, 5, 8))
    axes = (
        nibabel.cifti2.SeriesAxis(0, 1, 5),
        nibabel.cifti2.BrainModelAxis.from_mask(np.ones((2, 4, 5)), affine=np.eye(4)),
    )
    images = {
        "MINC": nibabel.Minc1Image(data, np.eye(4)),
        "CIFTI": nibabel.Cifti2Image(np.zeros((5, 40)), axes),
    }
    for name, image in images.items():
        with pytest.raises(wc.InputError, match=f"{name}.*NIfTI"):
            hub_correlations(image, (1, 1, 1), 1, units="voxel")


def test_bright_first_volumes(rng):
    scan = rng.normal(1000, 10, size=(7, 7, 7, 120))
    scan[..., :3] *= [1.4, 1.15, 1.05]
    with pytest.warns(wc.exceptions.DataWarning, match="first 3 volume.*skip=3"):
        assert hub_correlations(scan, (3, 3, 3), 3, units="voxel")[0].mean() > 0.9
    (skipped,) = hub_correlations(scan, (3, 3, 3), 3, units="voxel", skip=3)
    assert_allclose(skipped, hub_correlations(scan[..., 3:], (3, 3, 3), 3, units="voxel")[0])
    assert abs(skipped.mean()) < 0.03


def test_blocks_line_up_with_the_values(rng):
    """Voxels beyond the seed in x and y copy it, and those before it in both mirror it."""
    scan = rng.normal(size=(7, 7, 7, 30))
    scan[4:, 4:], scan[:3, :3] = scan[3, 3, 3], -scan[3, 3, 3]
    scan[2, 4, 3] = 0
    hub = {"seeds": (3, 3, 3), "radius": 3, "units": "voxel"}
    with pytest.warns(wc.exceptions.DataWarning, match="Left out 1 constant"):
        (values,), (blocks,) = hub_correlations(scan, **hub), hub_blocks(scan, **hub)
    assert (set(blocks[values > 0.999]), set(blocks[values < -0.999])) == ({3}, {0})


def test_blocks_of_real_scans_make_a_panel():
    samples, blocks = (
        [measure(path, SEEDS, 3, units="voxel") for path in SCANS]
        for measure in (hub_correlations, hub_blocks)
    )
    assert "blocks" in repr(wc.from_samples(samples, blocks=blocks, debias=True))


def test_clustering_finds_planted_blocks():
    block = np.array([0, 1, 2, 0, 1, 2, 0])
    matrix = pd.DataFrame(0.1 + 0.7 * np.equal.outer(block, block) + 0.2 * np.eye(7))
    found = wc.cluster(matrix, 3)
    assert sorted(sorted(own.index) for _, own in found.clusters.groupby(found.clusters)) == [
        [0, 3, 6],
        [1, 4],
        [2, 5],
    ]
    assert found.clusters.is_monotonic_increasing
    assert found.correlation.equals(matrix.loc[found.clusters.index, found.clusters.index])
