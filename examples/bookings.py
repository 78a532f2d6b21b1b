"""Rooms x days: accept a booking only while every bed that it needs is free."""

import numpy as np

import ndsegtree

ROOMS, DAYS, BEDS = 60, 365, 4

guests = ndsegtree.LazyTree((ROOMS, DAYS), "int32")
guests[:10, :31] = BEDS  # the first ten rooms are closed in January

rng = np.random.default_rng(0)
accepted = 0
for _ in range(2000):
    room, day = rng.integers(ROOMS), rng.integers(DAYS)
    stay = np.s_[room : room + rng.integers(1, 6), day : day + rng.integers(1, 15)]
    in_each_room = int(rng.integers(1, 4))
    if guests[stay].max() + in_each_room <= BEDS:
        guests[stay] += in_each_room
        accepted += 1

summer = guests[:, 172:265]
room, day = np.unravel_index(summer.argmin(), summer.shape)
print(f"accepted {accepted} of 2000 bookings; peak {guests.max()} of {BEDS} beds")
print(f"summer is {summer.mean() / BEDS:.0%} full; room {room} is quietest, on day {172 + day}")
