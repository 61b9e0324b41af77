"""Gymnasium environments. Importing this registers ``invsim/Inventory-v0``."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'invsim.gym needs Gymnasium. Install the extra: pip install "invsim[gym]"', name="gymnasium"
    ) from error

from invsim.gym.agents import AgentPolicy
from invsim.gym.single import InventoryEnv
from invsim.gym.vector import InventoryVectorEnv

__all__ = ["AgentPolicy", "InventoryEnv", "InventoryVectorEnv"]

gymnasium.register(
    "invsim/Inventory-v0",
    entry_point="invsim.gym:InventoryEnv",
    vector_entry_point="invsim.gym:InventoryVectorEnv",
)
