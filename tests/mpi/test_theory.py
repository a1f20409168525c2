from support.ranks import passes


def test_noise_and_the_elliptic_solver_on_three_ranks(tmp_path):
    passes(3, "theory.py", cwd=tmp_path)
