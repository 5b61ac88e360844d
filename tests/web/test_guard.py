import time
from types import SimpleNamespace

import pytest

from twin.web.guard import ACTIONS_A_MINUTE, MOST_BODY_BYTES, WRONG_TOKENS_A_MINUTE
from twin.web.sessions import SESSION_S, Allowance, is_session, new_session

TOKEN = "correct-horse-battery-staple"
CLEANINGS = "/api/v1/exchangers/E-204/cleanings"
BROWSER = {"Accept": "text/html"}


def cleanings(site):
    with site.store() as store:
        return len(store.cleanings.read(site.FOULED))


@pytest.fixture
def locked(site, monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", TOKEN)
    site.with_web('{token: "${PAGE_TOKEN}"}')
    return site.client()


@pytest.mark.parametrize("host", ["localhost:8470", "127.0.0.1", "[::1]:8470", "LOCALHOST"])
def test_this_computer_needs_no_token(client, host):
    assert client.get("/api/v1/alarms", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["rebound.example:8470", "localhost.example", "127.0.0.1.example", "[", ""])
@pytest.mark.parametrize("path", ["/", "/api/v1/exchangers", "/metrics"])
def test_a_name_that_someone_else_could_point_here_is_refused(client, host, path):
    assert client.get(path, headers={"Host": host}).status_code == 403


def test_another_computer_is_refused_even_if_a_reload_has_dropped_the_token(site):
    assert site.client(client=("192.0.2.7", 5000)).get("/").status_code == 403


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_another_sites_page_cannot_act(site, client, headers, status):
    sent = client.post(CLEANINGS, content="{}", headers={"Content-Type": "application/json", **headers})
    assert sent.status_code == status
    assert "access-control-allow-origin" not in sent.headers
    assert cleanings(site) == 0
    assert client.get("/api/v1/status").json()["refused"] == {"cross_site": 1}


@pytest.mark.parametrize(
    "headers", [{}, {"Origin": "http://127.0.0.1:8470"}, {"Sec-Fetch-Site": "same-origin"}]
)
def test_scripts_and_our_own_page_can_act(site, client, headers):
    assert client.post(CLEANINGS, json={}, headers=headers).status_code == 201
    assert cleanings(site) == 1


def test_what_is_too_large_or_too_deep_is_refused(site, client):
    json = {"Content-Type": "application/json"}
    assert client.post(CLEANINGS, json={"note": "x" * MOST_BODY_BYTES}).status_code == 413
    assert client.post(CLEANINGS, content=iter([b" " * 9000] * 2), headers=json).status_code == 413
    assert client.post(CLEANINGS, content="[" * 8000 + "]" * 8000, headers=json).status_code == 400
    assert client.get("/?q=" + "x" * 5000).status_code == 414
    assert cleanings(site) == 0


@pytest.fixture
def within_one_minute(monkeypatch):
    monkeypatch.setattr("twin.web.guard.time", SimpleNamespace(time=time.time, monotonic=lambda: 1000.0))


def test_a_flood_of_actions_is_refused(client, within_one_minute):
    statuses = [client.post("/nowhere").status_code for _ in range(ACTIONS_A_MINUTE + 1)]
    assert statuses == [404] * ACTIONS_A_MINUTE + [429]


@pytest.mark.parametrize("path", ["/", "/nowhere", "/api/v1/plan", "/static/page.js", "/report/E-204"])
def test_every_answer_forbids_foreign_scripts_and_frames(client, path):
    policy = client.get(path).headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert "frame-ancestors 'none'" in policy
    assert "script-src" not in policy or "script-src 'self';" in policy


@pytest.mark.parametrize("path", ["/", "/metrics", "/api/v1/alarms", "/report/E-204", "/api/v1/openapi.json"])
def test_a_token_is_asked_for_everything_but_health(locked, path):
    assert locked.get(path).status_code == 401
    assert locked.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
    allowed = locked.get(path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "plant.example"})
    assert allowed.status_code == 200
    assert TOKEN not in allowed.text
    assert locked.get("/health").status_code == 200


def test_signing_in_and_out(locked):
    to_login = locked.get("/plan?page=1", headers=BROWSER).headers["location"]
    assert "not the token" in locked.post(to_login, data={"token": "неверно"}, headers=BROWSER).text
    signed_in = locked.post(to_login, data={"token": TOKEN}, headers=BROWSER)
    assert signed_in.headers["location"] == "/plan?page=1"
    assert "HttpOnly" in signed_in.headers["set-cookie"]
    assert TOKEN not in signed_in.headers["set-cookie"]
    assert locked.get("/plan").status_code == 200
    assert locked.post(CLEANINGS, json={}, headers={"Origin": "http://elsewhere.example"}).status_code == 403
    locked.post("/logout")
    assert locked.get("/plan").status_code == 401


@pytest.mark.parametrize("wanted", ["//elsewhere.example", "https://elsewhere.example", "/\\x", "/\t/x"])
def test_signing_in_never_leads_to_another_site(locked, wanted):
    assert locked.post("/login", params={"next": wanted}, data={"token": TOKEN}).headers["location"] == "/"


def test_guessing_is_slowed(locked, within_one_minute):
    guess = {"Authorization": "Bearer guess"}
    statuses = [locked.get("/", headers=guess).status_code for _ in range(WRONG_TOKENS_A_MINUTE + 1)]
    assert statuses == [401] * WRONG_TOKENS_A_MINUTE + [429]


@pytest.mark.parametrize(("token", "status"), [(TOKEN, 200), ("guessable", 429)])
def test_guesses_from_a_shared_address_lock_out_only_a_short_token(
    locked, within_one_minute, monkeypatch, token, status
):
    monkeypatch.setenv("PAGE_TOKEN", token)
    for _ in range(WRONG_TOKENS_A_MINUTE):
        locked.get("/", headers={"Authorization": "Bearer guess"})
    assert locked.get("/", headers={"Authorization": f"Bearer {token}"}).status_code == status


def test_an_allowance_is_each_clients_own_and_returns_after_a_minute():
    allowance = Allowance(1)
    assert not allowance.is_spent("a", 100)
    allowance.spend("a")
    assert [allowance.is_spent(*ask) for ask in (("a", 159), ("b", 159), ("a", 160))] == [True, False, False]


def test_an_empty_token_locks_the_page(locked, monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", "")
    assert locked.get("/", headers={"Authorization": "Bearer "}).status_code == 503


def test_a_session_ends_with_time_and_with_the_token_and_cannot_be_extended():
    now = time.time()
    cookie = new_session(TOKEN, now)
    assert is_session(cookie, TOKEN, now + 60)
    assert not is_session(cookie, TOKEN, now + SESSION_S + 1)
    assert not is_session(cookie, "another token", now)
    assert not is_session("9" + cookie, TOKEN, now)
    assert not is_session("", TOKEN, now)
