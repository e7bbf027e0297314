import re

import pytest

import bayes_ichthyo as bi


@pytest.fixture
def finish(tmp_path):
    """Draft a model file, answer each of its marks and nothing else, and read it.

    An answer is a TOML value, None to delete the line, or a whole line to put in its place.
    """

    def finish(files, answers, in_survey=""):
        path = bi.draft_model(*files, out=tmp_path / "model.toml")
        text = path.read_text(encoding="utf-8")
        marked = dict(re.findall(r'(?m)^([^#\n]+?) = (.*"FILL IN".*)$', text))
        assert set(marked) == set(answers)
        for key, answer in answers.items():
            line = f"{key} = {marked[key]}"
            is_value = answer is not None and not re.match(r"[\w.]+ = ", answer)
            answered = line.replace('"FILL IN"', answer) if is_value else answer or ""
            text = text.replace(f"\n{line}", f"\n{answered}")
        text = text.replace("\n[survey]\n", f"\n[survey]\n{in_survey}\n")
        path.write_text(text, encoding="utf-8")
        return bi.Analysis.from_toml(path)

    return finish
