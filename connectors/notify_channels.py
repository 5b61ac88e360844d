"""An Apprise URL as one channel for each address in it. All that we assume of Apprise is here."""

import copy
import logging
from collections.abc import Iterator
from typing import Any

from connectors.notices import Notice, shortened

# These two quote the URLs that they are given, and those are the secret.
logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
logging.getLogger("urllib3").setLevel(logging.CRITICAL + 1)

_NOTIFY_TYPES = {"high": "failure", "medium": "warning"}
# The attributes in which Apprise's plugins list their addresses.
_ADDRESS_LISTS = ("targets", "channels", "topics", "rooms", "users", "devices")
_SHARE_FOR_TEXT = 0.9  # of a service's limit. The rest is left for the markup that Apprise adds
_MOST_PARTS = 4  # of one long notice: enough for any alarm by SMS, or for the digest on Discord


class Channel:
    """The way to one address: a mailbox, a chat or a webhook."""

    def __init__(self, plugin: Any, mailbox: str = "") -> None:
        import apprise

        self.service = str(plugin.service_name)
        self.mailbox = mailbox  # empty for any other kind of address, since a chat or a topic may be secret
        self.room = int(plugin.body_maxlen * _SHARE_FOR_TEXT)  # characters in one message
        # A few plugins cannot be split by address. When one fails, some people may still have the message.
        self.is_shared = _address_count(plugin) > 1
        self._plugin = plugin
        self._overflow = plugin.overflow_mode  # as the URL's `overflow` asks
        self._apprise = apprise.Apprise(plugin)

    def transmit(self, message: Notice) -> bool:
        """Return whether the service took the message. One that is too long for it goes in parts."""
        from apprise import OverflowMode

        # By default Apprise passes on a message of any length, for the service to refuse.
        must_split = message.length > self.room and self._overflow == OverflowMode.UPSTREAM
        self._plugin.overflow_mode = OverflowMode.SPLIT if must_split else self._overflow
        message = shortened(message, _MOST_PARTS * self.room)
        try:
            # Declared as text, so that Apprise escapes names for the services that render HTML.
            return bool(
                self._apprise.notify(
                    title=" ".join(message.title.split()),
                    body=message.body or message.title,
                    notify_type=_NOTIFY_TYPES.get(message.priority, "info"),
                    body_format="text",
                )
            )
        except Exception:  # its plugins let all kinds through
            return False


def channels_of(url: str) -> list[Channel]:
    """Return a channel for each address in the URL, or none if Apprise cannot read it.

    Apprise reports one success or failure for all of a URL's addresses, so each must be sent to apart.
    """
    import apprise  # slow to import, and most commands do without

    plugins = apprise.Apprise()
    if not plugins.add(url):
        return []
    return [channel for plugin in plugins for channel in _mailboxes(plugin) or _other_addresses(plugin)]


def _mailboxes(plugin: Any) -> list[Channel]:
    """Return a channel for each address under to, cc and bcc, or none if the plugin is not for SMTP."""
    if "mailto" not in plugin.schemas():
        return []
    names = {address: name for name, address in plugin.targets}
    for address in sorted({*plugin.cc, *plugin.bcc}):
        names.setdefault(address, False)  # Apprise's mark for an address without a name
    return [
        Channel(_with(plugin, targets=[(name, address)], cc=set(), bcc=set()), address)
        for address, name in names.items()
    ]


def _other_addresses(plugin: Any) -> list[Channel]:
    singles = list(_one_for_each_address(plugin))
    # The plugin's own count shows whether those lists are all the addresses that it has.
    if len(singles) > 1 and [_address_count(single) for single in singles] == [1] * _address_count(plugin):
        return [Channel(single) for single in singles]
    return [Channel(plugin)]


def _one_for_each_address(plugin: Any) -> Iterator[Any]:
    lists = {key: found for key in _ADDRESS_LISTS if isinstance(found := vars(plugin).get(key), list)}
    for key, addresses in lists.items():
        for address in addresses:
            yield _with(plugin, **{other: [address] if other == key else [] for other in lists})


def _address_count(plugin: Any) -> int:
    """A plugin's length is its number of addresses times the attempts that the URL's `retry` allows."""
    return len(plugin) // (getattr(plugin, "retry", 0) + 1)


def _with(plugin: Any, **attributes: Any) -> Any:
    changed = copy.copy(plugin)
    vars(changed).update(attributes)
    return changed
