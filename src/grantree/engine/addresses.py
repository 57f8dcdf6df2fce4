"""`inCidr(address, range)`, for conditions."""

import re
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Final

MAX_LENGTH: Final = 64
# No netmasks: Python would read 10.0.0.0/0.0.0.255 as 10.0.0.0/24.
_RANGE = re.compile(r"[0-9A-Fa-f:.]{2,45}(/[0-9]{1,3})?")


def in_cidr(address: str, cidr: str) -> bool:
    """An IPv4-mapped address is its IPv4 address, so that no spelling gets around a deny.

    What is not an address or a range is a ValueError, never just false.
    """
    if len(address) > MAX_LENGTH:
        raise ValueError("the address is too long")
    found = ip_address(address)
    if isinstance(found, IPv6Address):
        found = found.ipv4_mapped or found
    return found in _network(cidr)


@lru_cache(maxsize=1 << 12)
def _network(cidr: str) -> IPv4Network | IPv6Network:
    if not _RANGE.fullmatch(cidr):
        raise ValueError("the range is not of the form 10.0.0.0/8 or 2001:db8::/32")
    network = ip_network(cidr)
    if isinstance(network, IPv6Network) and (first := network.network_address.ipv4_mapped):
        return IPv4Network((first, network.prefixlen - 96))
    return network
