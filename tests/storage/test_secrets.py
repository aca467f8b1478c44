from wismc_dist.storage.secrets import scrub


def test_credentials_are_scrubbed():
    text = "at ftp://me:p/w@host/a.csv and https://host/b.csv?sig=abc, key hush1"
    assert (
        scrub(text, {"client_kwargs": {"aws_secret": "hush1"}}) == "at ftp://host/a.csv and https://host/b.csv key ***"
    )
