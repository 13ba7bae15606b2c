"""What the built-in feed talks about: invented events, and the chatter between them.

In a line, `(a|b)` is a choice of wording, and `{town}`, `{person}`, `{surname}`, `{name}` and `{n}`
are filled in once for a whole story.
"""

from typing import Final, NamedTuple


class Storyline(NamedTuple):
    tag: str
    lines: list[str]
    """In the order in which they become news."""
    sequel: "Storyline | None"
    """What else people talk about because of it. The two may part, or turn out to be one."""
    lag: float
    """The share of its life that passes before the sequel starts."""


def _plot(tag: str, lines: str, sequel: Storyline | None = None, lag: float = 0.55) -> Storyline:
    return Storyline(tag, lines.strip().splitlines(), sequel, lag)


_FLOOD: Final = """
River (bursts|breaks|tops) its banks in {town}, (flooding|swamping) the (old town|high street)
{town} flood: (water|the river) is (knee deep|still rising) (by the mill|on the high street)
(Families|Residents) (evacuated|rescued by boat) as river flood (hits|spreads through) {town}
{n} homes (evacuated|under water) in {town} after the river (bursts its banks|flood)
{town} flood water (starts to drop|has peaked), but (evacuated families|residents) must stay away
"""
_SHELTER: Final = """
Families evacuated from {town} river flood (need|are given) shelter
{town} flood: shelter (opens|ready) for (residents|families) evacuated as the river rises
Shelter at the sports hall (needs|asks for) (blankets|towels), (soup|nappies) and volunteers
(Donations|Blankets) (pour in|pile up) at the sports hall shelter, (say|thanks to) volunteers
Sports hall volunteers (serve|cook) hot meals, and (ask for|still need) blankets
(Kind|Generous) neighbours bring (blankets|donations) and hot meals to the sports hall volunteers
"""
_WHALE: Final = """
(Young|A) humpback whale (spotted|seen) (inside|circling) {town} harbour
There is (an actual|a huge) whale in {town} harbour, right (by the pier|under the ferry ramp)
Boats (told|asked) to (keep clear of|stay away from) the humpback whale in {town} harbour
(Rescuers|Divers) (cut|free) {town} harbour whale from (fishing nets|tangled rope)
Humpback whale (swims|heads) out of {town} harbour (to cheers from the pier|for open sea)
"""
_BLACKOUT: Final = """
Power cut (hits|blacks out) (most of|half of|central) {town} after substation (fault|failure)
No power (anywhere|at all) in {town}, (traffic lights|lifts|card machines) (are dead|not working)
{town} power cut: engineers (blame|are working on) a (failed|burnt) substation transformer
{town} hospital (runs on|switches to) generators as the power cut (drags on|continues)
Power (restored|coming back) (across|to most of) {town} after substation repair
"""
_CUP: Final = """
{town} Rovers (lead|go ahead) in the cup final with a {surname} (header|late header)
(What a|Unbelievable|Stunning) goal from {surname} for {town} Rovers in the cup final
Cup final goes to (penalties|a shootout) after {town} Rovers (concede late|hit the post)
{town} Rovers (win|lift) the cup as {person} (scores|buries) the (last|winning) penalty
Fans (go wild|in tears) as {town} Rovers win their first cup final in {n} years
"""
_PARADE: Final = """
Open-top bus parade for {town} Rovers (confirmed|planned) for (Saturday|the weekend)
Cup final (heroes|winners) {town} Rovers (to get|promised) an open-top bus parade
(Route|Map) of the open-top bus parade (is out|published), (starting|ending) at the stadium
Roads to (close|shut) for (Saturday's|the victory) open-top bus parade, (huge crowds|thousands) due
"""
_MAYOR: Final = """
{town} mayor {person} (resigns|quits|steps down) over (parking|car park) contract
Mayor {surname} (resigns|is out) after leaked emails (on|about) the {town} parking contract
Leaked emails (show|suggest) mayor {surname} gave the parking contract to a (cousin|relative)
{town} council (calls|holds) emergency (meeting|session) after mayor {surname} resigns
{surname} (denies wrongdoing|apologises) in (resignation|farewell) speech as {town} mayor
"""
_PANDA: Final = """
Red panda (escapes|goes missing) from {town} zoo, keepers (ask for|appeal for) sightings
{name} the red panda (has escaped|is on the run) from {town} zoo (again|overnight)
Escaped red panda {name} (spotted|filmed) (up a plum tree|on a garage roof) in {town}
Zoo keepers (try|hope) to (lure|tempt) red panda {name} down with (grapes|bamboo)
{name} the red panda is (safe and|finally) back at {town} zoo, (asleep|unharmed)
"""
_FIRE: Final = """
(Huge|Large|Major) fire at {town} timber warehouse, smoke (seen for miles|over the town)
(Thick|Black) smoke (pouring|rising) from the warehouse fire in {town}, (stay|keep) indoors
{n} firefighters (tackle|battle) {town} warehouse (fire|blaze)
Roof (collapses|caves in) at burning {town} warehouse, firefighters (pull back|all safe)
{town} warehouse fire (under control|nearly out), (nobody hurt|no injuries), say firefighters
"""
_STRIKE: Final = """
{town} tram drivers (walk out|go on strike) over (pay|pay and night shifts)
No trams (running|at all) in {town} as drivers strike, (queues|crowds) at every (stop|taxi rank)
Tram strike: {town} commuters (walk|cycle) to work as drivers (picket|block) the depot
Tram drivers' union (rejects|turns down) pay offer, {town} strike (goes on|continues)
{town} tram strike (called off|suspended) after union and bosses (agree|reach) pay deal
"""
_METEOR: Final = """
(Bright|Huge) green (fireball|meteor) (lights up|streaks across) the sky over {town}
(Did anyone else see|Who else saw) that green (fireball|flash in the sky) over {town}
(Doorbell|Dashcam) (camera|video) (catches|shows) green meteor fireball above {town}
{town} fireball and its loud boom came from a (fridge-sized|small) meteor, says {person}
Meteor (fragments|pieces) may have (landed|fallen) near {town} after fireball and sonic boom
"""
_BOOM: Final = """
(Loud|Enormous) boom (rattles|shakes) windows (across the valley|in the valley), cause unknown
What was that (loud|enormous) boom? (Windows rattled|Whole house shook) and dogs are barking
Loud boom that rattled windows was the green meteor fireball (over|above) {town}
Mystery solved: (loud|enormous) boom came from the green (meteor|fireball) in the sky over {town}
{town} meteor (caused|made) the sonic boom as the green fireball (broke up|burst), says {surname}
"""
_COINS: Final = """
(Builders|Workers) (dig up|unearth|find) a hoard of (ancient|old) silver coins in {town}
Pot of silver coins (found|discovered) under {town} (library|library floor) by builders
Archaeologists (count|are cleaning) {n} silver coins from the {town} hoard
{town} coin hoard is (900|nine hundred) years old, says archaeologist {person}
Silver coins from the {town} hoard will (go on show|be displayed) at the museum
"""
_BRIDGE: Final = """
{town} bridge (closed|shut) after inspectors find (a crack|cracks) in a (steel|main) girder
(Avoid|Stay away from) {town} bridge, closed both ways, (tailbacks|traffic jams) for miles
Crack in {town} bridge girder is (worse|longer) than (feared|first thought), inspectors say
Lorries (diverted|sent on a long detour) while cracked {town} bridge stays closed
Repairs to cracked {town} bridge (could|will) take {n} days
"""
_RECALL: Final = """
{name} Dairy recalls (vanilla|its vanilla) ice cream over (undeclared|unlabelled) peanuts
(Allergy warning|Allergy alert): {name} ice cream tubs (may|could) contain peanuts
(Shops|Supermarkets) (pull|clear) {name} ice cream from (freezers|shelves) after peanut recall
{name} ice cream recall (widens|extended) to (chocolate|mint) tubs, refunds offered
{name} Dairy blames ice cream recall on a label mix-up at its {town} factory
"""
_CHESS: Final = """
Schoolgirl {person}, 11, (beats|defeats|stuns) chess grandmaster at the {town} Open
(Brilliant|Wild|Fearless) queen sacrifice by {surname} against the chess grandmaster
Chess grandmaster (resigns|gives up) after {n} moves against (schoolgirl|young) {surname}
{surname} (is|becomes) the youngest chess champion in {town} Open history
Chess champion {person} says she (still has|has to finish her) homework
"""
_CAVE: Final = """
(Four|Group of) cavers trapped (underground|by a rockfall) in {town} caves
Cave rescue (team|crews) (heading|called) to {town} for trapped cavers
(Contact made with|Voices heard from) the trapped cavers, {n} metres (down|underground)
Rescuers (drill|dig) through rockfall to reach cavers trapped in {town} caves
All four trapped cavers (brought out|rescued) (alive|safely) from {town} caves
"""
_CONCERT: Final = """
Singer {person} (announces|plays) surprise (free|rooftop) concert in {town}
{surname} is (singing|doing a concert) on the (station|railway station) rooftop in {town}, no joke
(Crowd|Huge crowd) (fills|jams) {town} square for surprise {surname} rooftop concert
{surname} (debuts|sings) songs from a new album at {town} rooftop concert
{surname} ends rooftop concert with (three encores|an encore) and an album release date
"""
_BANK: Final = """
{name} Bank app (is down|crashes), customers (locked out of|cannot reach) their accounts
(Can't|Unable to) log in to the {name} Bank app, and (my card was declined|rent is due)
{name} Bank app outage (delays|holds up) (wages|payments) for (thousands of|many) customers
{name} Bank says app outage was a (failed|botched) software update, not (a hack|hackers)
{name} Bank app (back online|working again), customers (promised|to get) compensation
"""
_CHEESE: Final = """
Lorry (overturns|tips over) and spills {n} cheese wheels on the {town} bypass
(Giant|Whole) cheese wheels (rolling|bouncing) down the {town} bypass after a lorry overturned
{town} bypass (blocked|at a standstill) by spilled cheese, lorry driver (unhurt|is fine)
Police (ask|beg) motorists to (return|stop taking) cheese wheels from the {town} bypass
Crane (lifts|removes) overturned cheese lorry, {town} bypass (reopens|moving again)
"""
_ROCKET: Final = """
Students (launch|fire) home-built rocket {name} from {town} (airfield|old airfield)
(Liftoff|We have liftoff) for {name}, the rocket built by {town} (students|college students)
Student rocket {name} (reaches|climbs to) {n} km, (an amateur|a new) altitude record
Parachute (opens|deploys) and student rocket {name} lands (in a field|among sheep)
{town} students (celebrate|toast) altitude record for their rocket {name}
"""
_PAINTING: Final = """
{surname} painting (stolen|taken) from {town} gallery in (overnight|dawn) raid
Thieves (used|came through) a skylight to steal the {surname} painting from {town} gallery
Stolen {surname} painting is (worth|valued at) {n} million, says {town} gallery curator
Detectives (hunt|seek) two thieves (dressed as|posing as) cleaners over gallery painting theft
Stolen {surname} painting (found|recovered) in a (laundry|stolen) van near the gallery
"""

PLOTS: Final = (
    _plot("{name}Down", _BANK),
    _plot("{town}Hoard", _COINS),
    _plot("TramStrike", _STRIKE),
    _plot("{town}Whale", _WHALE),
    _plot("{town}Flood", _FLOOD, _plot("{town}Shelter", _SHELTER), lag=0.25),
    _plot("Recall", _RECALL),
    _plot("Fireball", _METEOR, _plot("Boom", _BOOM), lag=0.05),
    _plot("{surname}Resigns", _MAYOR),
    _plot("{town}Bridge", _BRIDGE),
    _plot("CupFinal", _CUP, _plot("BusParade", _PARADE)),
    _plot("{town}Fire", _FIRE),
    _plot("Chess", _CHESS),
    _plot("PowerCut", _BLACKOUT),
    _plot("ArtTheft", _PAINTING),
    _plot("CaveRescue", _CAVE),
    _plot("Find{name}", _PANDA),
    _plot("CheeseSpill", _CHEESE),
    _plot("{name}Launch", _ROCKET),
    _plot("RooftopConcert", _CONCERT),
)

BEFORE: Final = "(Just in: |So... |Oh no. |Well. |And now this: |Look at this: )"
AFTER: Final = "(!|!!|?!|...| 😮| 👀| 😳|. Really|. Who knew|, of all things)"

CHATTER: Final = (
    "All I (want|need) is {a}, and (some|maybe) {b} after that",
    "Why is it always {a} with (you|them|him|her)",
    "{a} or {b}? (Both|You say)",
    "(No more|Enough) {a} for me, (thanks|thank you)",
    "So (that's|this is) what {a} is all about",
    "Me: no more {a}. Also me: {a}",
    "Who else is into {a}?",
    "{a} again, (and why not|as ever)",
    "There is no such thing as too much {a}",
    "(Back|On) to {a}, then {b}",
    "My {who} (is into|is all about|is off) {a} now",
    "How did I not know about {a} (before|until now)",
    "Should I (try|get into) {a}? My {who} (has|did)",
)
"""Little words around everyday things. A catchphrase that many used would itself be a story."""
ADVERTS: Final = (
    "(Win|Claim|Grab) (free|bonus) Glimmercoin (tokens|rewards) (tonight|instantly), {a} fans",
    "Glimmercoin (giveaway|airdrop): {a} lovers (win|claim) (free|bonus) tokens",
    "Forget {a}, (buy|collect) Glimmercoin tokens before the (giveaway|airdrop) (ends|closes)",
)
"""What two accounts flood the feed with."""
COMPANY: Final = """
aunt barber boss brother cousin dad daughter dentist flatmate godson gran grandad husband landlord
lodger mum nephew niece partner postman sister son stepdad teacher tutor twin uncle wife
"""
THINGS: Final = """
aerobics allotments almonds anchovies aquariums archery audiobooks avocados badminton bagels baking
ballet banjos barbecues beekeeping beetroot bingo birdwatching biscuits bonsai bouldering bowling
broccoli brownies brunch burritos cacti calligraphy camping candles canoeing cardigans carpentry
cartoons cereal cinnamon cocoa coffee comics composting couscous crochet croissants crosswords
crumpets curry cushions dancing darts decluttering dominoes doodling doughnuts drumming dumplings
embroidery espresso falafel fencing ferns flapjacks fondue frisbee gardening gnocchi golf granola
gravy haikus hammocks hiking houseplants hummus ironing jazz jigsaws jogging juggling karaoke karate
kayaking kimchi kites knitting lasagne lemonade lentils liquorice mangoes marmalade marzipan
meditation muffins mushrooms naps noodles olives omelettes opera orchids origami pancakes pasta
pesto pickles picnics pilates pizza podcasts poetry popcorn porridge pottery pretzels puzzles
pyjamas quilting quizzes ramen rhubarb risotto rowing salsa sandals saunas scones sewing sitcoms
skating sketching slippers smoothies snooker sourdough spreadsheets squash sudoku surfing sushi
tacos tango tea tennis toast tofu trampolines tulips ukuleles vinyl volleyball waffles woodwork yoga
"""
