import pytest

import microdart


@pytest.fixture(scope="session")
def demo_result():
    return microdart.analyze(
        microdart.demo_study(),
        test="arm",
        baseline="placebo",
        subject="patient",
        time="visit",
        before="before",
        after="after",
        bootstrap=10,
        shuffles=10,
        jobs=1,
    )


@pytest.fixture(scope="session")
def demo_folder(demo_result, tmp_path_factory):
    return demo_result.write(tmp_path_factory.mktemp("private_place") / "results").parent
