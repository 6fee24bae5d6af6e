"""From a broker's export to two configs that run, and an account of what was read."""

from varengine.workflows.onboarding.account import LeftOut, Proposal
from varengine.workflows.onboarding.layout_draft import LayoutDraft, draft_layout
from varengine.workflows.onboarding.market_files import MarketFiles
from varengine.workflows.onboarding.proposal import propose

__all__ = ["LayoutDraft", "LeftOut", "MarketFiles", "Proposal", "draft_layout", "propose"]
