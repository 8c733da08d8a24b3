"""The words of the built-in songs, by their part in a line.

An entry is its spelling and then its phonemes. Hyphens divide both into syllables.
"""

WORDS = {
    "pronoun": "I ay, you y uw, we w iy, they dh ey, she sh iy, he hh iy, some-one s ah m-w ah n",
    "modal": "will w ih l, can k ae n, could k uh d, should sh uh d, may m ey, must m ah s t",
    "verb": """sing s ih ng, hold hh ow l d, find f ay n d, keep k iy p, watch w aa ch, see s iy,
        chase ch ey s, love l ah v, hear hh ih r, join jh oy n, touch t ah ch, choose ch uw z,
        bring b r ih ng, leave l iy v, know n ow, thank th ae ng k, push p uh sh, use y uw z,
        fol-low f aa-l ow, car-ry k ae-r iy, re-mem-ber r ih-m eh m-b er, for-get f er-g eh t,
        mea-sure m eh-zh er, o-pen ow-p ah n, en-joy eh n-jh oy, gath-er g ae-dh er,
        an-swer ae n-s er, i-mag-ine ih-m ae-jh ah n, be-lieve b ih-l iy v, draw d r ao""",
    "determiner": """the dh ah, my m ay, your y ao r, our aw r, this dh ih s, that dh ae t,
        her hh er, his hh ih z, their dh eh r, ev-ery eh v-r iy, an-oth-er ah-n ah-dh er""",
    "adjective": """old ow l d, blue b l uw, warm w ao r m, bright b r ay t, young y ah ng,
        green g r iy n, slow s l ow, good g uh d, proud p r aw d, sweet s w iy t, thin th ih n,
        gold-en g ow l-d ah n, qui-et k w ay-ah t, gen-tle jh eh n-t ah l, sil-ver s ih l-v er,
        emp-ty eh m p-t iy, hap-py hh ae-p iy, lone-ly l ow n-l iy, ear-ly er-l iy,
        u-su-al y uw-zh uw-ah l, beau-ti-ful b y uw-t ah-f ah l, la-zy l ey-z iy""",
    "noun": """moon m uw n, road r ow d, rain r ey n, heart hh aa r t, voice v oy s, sky s k ay,
        town t aw n, bird b er d, shore sh ao r, child ch ay l d, book b uh k, bridge b r ih jh,
        night n ay t, song s ao ng, path p ae th, boy b oy, dream d r iy m, fire f ay r,
        riv-er r ih-v er, morn-ing m ao r-n ih ng, gar-den g aa r-d ah n, o-cean ow-sh ah n,
        shad-ow sh ae-d ow, win-dow w ih n-d ow, moun-tain m aw n-t ah n, thun-der th ah n-d er,
        trea-sure t r eh-zh er, jour-ney jh er-n iy, val-ley v ae-l iy, sea-son s iy-z ah n,
        mel-o-dy m eh-l ah-d iy, ho-ri-zon hh er-ay-z ah n, mem-o-ry m eh-m er-iy""",
    "preposition": """in ih n, on aa n, by b ay, through th r uw, with w ih dh, from f r ah m,
        o-ver ow-v er, un-der ah n-d er, be-yond b iy-aa n d, a-round er-aw n d""",
    "adverb": """now n aw, here hh ih r, home hh ow m, soon s uw n, too t uw, oh ow,
        a-gain ah-g eh n, a-way ah-w ey, to-night t ah-n ay t, to-geth-er t ah-g eh-dh er""",
    "conjunction": "and ae n d, but b ah t, so s ow, when w eh n, if ih f, un-til ah n-t ih l",
}
CLAUSES = (
    "pronoun modal verb determiner noun",
    "pronoun modal verb determiner adjective noun adverb",
    "preposition determiner adjective noun",
    "conjunction pronoun modal verb preposition determiner noun",
    "verb determiner noun adverb",
    "determiner noun modal verb determiner noun",
)
