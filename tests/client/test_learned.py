from tests.support.learning import teach


def test_corrections_are_listed_until_they_are_reset(client):
    assert list(client.learned()) == []
    [correction] = teach(client, "thermal")
    assert (correction["of"], correction["name"], correction["samples"]) == ("kind", "thermal", 1)

    client.reset_learning()

    assert list(client.learned()) == []
    assert "learning_reset" in [entry["type"] for entry in client.journal(follow=False)]
