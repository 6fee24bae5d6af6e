"""Every vendor. Of two that recognise a file, or spell an option alike, the first wins."""

from varengine.positions.vendors.avanza import Avanza
from varengine.positions.vendors.degiro import Degiro
from varengine.positions.vendors.etrade import ETrade
from varengine.positions.vendors.fidelity import Fidelity
from varengine.positions.vendors.hargreaves_lansdown import HargreavesLansdown
from varengine.positions.vendors.interactive_brokers import InteractiveBrokers
from varengine.positions.vendors.jp_morgan import JpMorgan
from varengine.positions.vendors.moomoo import Moomoo
from varengine.positions.vendors.morgan_stanley import MorganStanley
from varengine.positions.vendors.ofx import Ofx
from varengine.positions.vendors.publishers.ishares import IShares
from varengine.positions.vendors.publishers.ishares_bonds import ISharesBonds
from varengine.positions.vendors.publishers.nport.filing import FormNPort
from varengine.positions.vendors.publishers.spdr import Spdr
from varengine.positions.vendors.publishers.vanguard_funds import VanguardFunds
from varengine.positions.vendors.schwab import Schwab
from varengine.positions.vendors.symbols_only.bloomberg import Bloomberg
from varengine.positions.vendors.symbols_only.questrade import Questrade
from varengine.positions.vendors.symbols_only.robinhood import Robinhood
from varengine.positions.vendors.tastytrade import Tastytrade
from varengine.positions.vendors.thinkorswim import Thinkorswim
from varengine.positions.vendors.vanguard import Vanguard
from varengine.positions.vendors.yahoo_portfolio import YahooPortfolio
from varengine.positions.vendors.zerodha import Zerodha

VENDORS = (
    Fidelity(),
    Schwab(),
    Thinkorswim(),
    InteractiveBrokers(),
    ETrade(),
    Degiro(),
    IShares(),
    Vanguard(),
    Spdr(),
    Robinhood(),
    Tastytrade(),
    Questrade(),
    Bloomberg(),
    ISharesBonds(),
    VanguardFunds(),
    FormNPort(),
    HargreavesLansdown(),
    Moomoo(),
    Ofx(),
    YahooPortfolio(),
    Zerodha(),
    Avanza(),
    MorganStanley(),
    JpMorgan(),
)
