// Each entry is `folded:letters`, for Latin, Greek, Cyrillic and Armenian. Stored sort keys are made with this table, so
// it is part of the storage format and does not follow the Unicode version of the runtime.
const TABLE = `
  a:ÀÁÂÃÄÅàáâãäåĀāĂăĄąǍǎǞǟǠǡǺǻȀȁȂȃȦȧḀḁẠạẢảẤấẦầẨẩẪẫẬậẮắẰằẲẳẴẵẶặ ae:ÆæǢǣǼǽ b:ƀɃḂḃḄḅḆḇ c:ÇçĆćĈĉĊċČčḈḉ
  d:ÐðĎďĐđḊḋḌḍḎḏḐḑḒḓ e:ÈÉÊËèéêëĒēĔĕĖėĘęĚěȄȅȆȇȨȩḔḕḖḗḘḙḚḛḜḝẸẹẺẻẼẽẾếỀềỂểỄễỆệ f:Ḟḟ g:ĜĝĞğĠġĢģǤǥǦǧǴǵḠḡ
  h:ĤĥĦħȞȟḢḣḤḥḦḧḨḩḪḫẖ i:ÌÍÎÏìíîïĨĩĪīĬĭĮįİıƗǏǐȈȉȊȋḬḭḮḯỈỉỊị ij:Ĳĳ j:Ĵĵǰ k:ĶķǨǩḰḱḲḳḴḵ l:ĹĺĻļĽľĿŀŁłḶḷḸḹḺḻḼḽ
  m:ḾḿṀṁṂṃ n:ÑñŃńŅņŇňǸǹṄṅṆṇṈṉṊṋ
  o:ÒÓÔÕÖØòóôõöøŌōŎŏŐőƠơǑǒǪǫǬǭǾǿȌȍȎȏȪȫȬȭȮȯȰȱṌṍṎṏṐṑṒṓỌọỎỏỐốỒồỔổỖỗỘộỚớỜờỞởỠỡỢợ oe:Œœ p:ṔṕṖṗ
  r:ŔŕŖŗŘřȐȑȒȓṘṙṚṛṜṝṞṟ s:ŚśŜŝŞşŠšſȘșṠṡṢṣṤṥṦṧṨṩẛ ss:ßẞ t:ŢţŤťŦŧȚțṪṫṬṭṮṯṰṱẗ th:Þþ
  u:ÙÚÛÜùúûüŨũŪūŬŭŮůŰűŲųƯưǓǔǕǖǗǘǙǚǛǜȔȕȖȗɄṲṳṴṵṶṷṸṹṺṻỤụỦủỨứỪừỬửỮữỰự v:ṼṽṾṿ w:ŴŵẀẁẂẃẄẅẆẇẈẉẘ x:ẊẋẌẍ
  y:ÝýÿŶŷŸȲȳẎẏẙỲỳỴỵỶỷỸỹ z:ŹźŻżŽžƵƶẐẑẒẓẔẕ ŋ:Ŋ ƃ:Ƃ ƅ:Ƅ ƈ:Ƈ ƌ:Ƌ ƒ:Ƒ ƕ:Ƕ ƙ:Ƙ ƚ:Ƚ ƞ:Ƞ ƣ:Ƣ ƥ:Ƥ ƨ:Ƨ ƭ:Ƭ ƴ:Ƴ
  ƹ:Ƹ ƽ:Ƽ ƿ:Ƿ ǆ:Ǆǅ ǉ:Ǉǈ ǌ:Ǌǋ ǝ:Ǝ ǳ:Ǳǲ ȝ:Ȝ ȣ:Ȣ ȥ:Ȥ ȼ:Ȼ ɂ:Ɂ ɇ:Ɇ ɉ:Ɉ ɋ:Ɋ ɍ:Ɍ ɏ:Ɏ ɓ:Ɓ ɔ:Ɔ ɖ:Ɖ ɗ:Ɗ ə:Ə ɛ:Ɛ
  ɠ:Ɠ ɣ:Ɣ ɩ:Ɩ ɯ:Ɯ ɲ:Ɲ ɵ:Ɵ ʀ:Ʀ ʃ:Ʃ ʈ:Ʈ ʊ:Ʊ ʋ:Ʋ ʌ:Ʌ ʒ:ƷǮǯ ͱ:Ͱ ͳ:Ͳ ͷ:Ͷ ͻ:Ͻ ͼ:Ͼ ͽ:Ͽ
  α:ΆΑάἀἁἂἃἄἅἆἇἈἉἊἋἌἍἎἏὰᾀᾁᾂᾃᾄᾅᾆᾇᾈᾉᾊᾋᾌᾍᾎᾏᾰᾱᾲᾳᾴᾶᾷᾸᾹᾺᾼ β:Β γ:Γ δ:Δ ε:ΈΕέἐἑἒἓἔἕἘἙἚἛἜἝὲῈ ζ:Ζ
  η:ΉΗήἠἡἢἣἤἥἦἧἨἩἪἫἬἭἮἯὴᾐᾑᾒᾓᾔᾕᾖᾗᾘᾙᾚᾛᾜᾝᾞᾟῂῃῄῆῇῊῌ θ:Θϴ ι:ΊΐΙΪίϊἰἱἲἳἴἵἶἷἸἹἺἻἼἽἾἿὶῐῑῒῖῗῘῙῚ κ:Κ λ:Λ μ:Μ ν:Ν
  ξ:Ξ ο:ΌΟόὀὁὂὃὄὅὈὉὊὋὌὍὸῸ π:Π ρ:ΡῤῥῬ σ:Σς τ:Τ υ:ΎΥΫΰϋύὐὑὒὓὔὕὖὗὙὛὝὟὺῠῡῢῦῧῨῩῪ φ:Φ χ:Χ ψ:Ψ
  ω:ΏΩώὠὡὢὣὤὥὦὧὨὩὪὫὬὭὮὯὼᾠᾡᾢᾣᾤᾥᾦᾧᾨᾩᾪᾫᾬᾭᾮᾯῲῳῴῶῷῺῼ ϒ:ϓϔ ϗ:Ϗ ϙ:Ϙ ϛ:Ϛ ϝ:Ϝ ϟ:Ϟ ϡ:Ϡ ϣ:Ϣ ϥ:Ϥ ϧ:Ϧ ϩ:Ϩ ϫ:Ϫ ϭ:Ϭ
  ϯ:Ϯ ϲ:Ϲ ϳ:Ϳ ϸ:Ϸ ϻ:Ϻ а:АӐӑӒӓ б:Б в:В г:ЃГѓ д:Д е:ЀЁЕѐёӖӗ ж:ЖӁӂӜӝ з:ЗӞӟ и:ЍИѝӢӣӤӥ й:Й к:ЌКќ л:Л м:М н:Н
  о:ОӦӧ п:П р:Р с:С т:Т у:ЎУўӮӯӰӱӲӳ ф:Ф х:Х ц:Ц ч:ЧӴӵ ш:Ш щ:Щ ъ:Ъ ы:ЫӸӹ ь:Ь э:ЭӬӭ ю:Ю я:Я ђ:Ђ є:Є ѕ:Ѕ
  і:ІЇї ј:Ј љ:Љ њ:Њ ћ:Ћ џ:Џ ѡ:Ѡ ѣ:Ѣ ѥ:Ѥ ѧ:Ѧ ѩ:Ѩ ѫ:Ѫ ѭ:Ѭ ѯ:Ѯ ѱ:Ѱ ѳ:Ѳ ѵ:ѴѶѷ ѹ:Ѹ ѻ:Ѻ ѽ:Ѽ ѿ:Ѿ ҁ:Ҁ ҋ:Ҋ ҍ:Ҍ
  ҏ:Ҏ ґ:Ґ ғ:Ғ ҕ:Ҕ җ:Җ ҙ:Ҙ қ:Қ ҝ:Ҝ ҟ:Ҟ ҡ:Ҡ ң:Ң ҥ:Ҥ ҧ:Ҧ ҩ:Ҩ ҫ:Ҫ ҭ:Ҭ ү:Ү ұ:Ұ ҳ:Ҳ ҵ:Ҵ ҷ:Ҷ ҹ:Ҹ һ:Һ ҽ:Ҽ ҿ:Ҿ
  ӄ:Ӄ ӆ:Ӆ ӈ:Ӈ ӊ:Ӊ ӌ:Ӌ ӎ:Ӎ ӏ:Ӏ ӕ:Ӕ ә:ӘӚӛ ӡ:Ӡ ө:ӨӪӫ ӷ:Ӷ ӻ:Ӻ ӽ:Ӽ ӿ:Ӿ ԁ:Ԁ ԃ:Ԃ ԅ:Ԅ ԇ:Ԇ ԉ:Ԉ ԋ:Ԋ ԍ:Ԍ ԏ:Ԏ ԑ:Ԑ
  ԓ:Ԓ ԕ:Ԕ ԗ:Ԗ ԙ:Ԙ ԛ:Ԛ ԝ:Ԝ ԟ:Ԟ ԡ:Ԡ ԣ:Ԣ ԥ:Ԥ ԧ:Ԧ ԩ:Ԩ ԫ:Ԫ ԭ:Ԭ ԯ:Ԯ ա:Ա բ:Բ գ:Գ դ:Դ ե:Ե զ:Զ է:Է ը:Ը թ:Թ ժ:Ժ
  ի:Ի լ:Լ խ:Խ ծ:Ծ կ:Կ հ:Հ ձ:Ձ ղ:Ղ ճ:Ճ մ:Մ յ:Յ ն:Ն շ:Շ ո:Ո չ:Չ պ:Պ ջ:Ջ ռ:Ռ ս:Ս վ:Վ տ:Տ ր:Ր ց:Ց ւ:Ւ փ:Փ
  ք:Ք օ:Օ ֆ:Ֆ ỻ:Ỻ ỽ:Ỽ ỿ:Ỿ ⱥ:Ⱥ ⱦ:Ⱦ
`;

/** A sort key keeps this many characters, so that it always fits in a Postgres index. */
export const SORT_KEY_LENGTH = 500;

let folds: Map<string, string> | undefined;

/** What each character becomes, where that is not itself. Combining accents become nothing. */
export function foldTable(): ReadonlyMap<string, string> {
  if (folds) return folds;
  folds = new Map();
  for (let code = 0x41; code <= 0x5a; code++) folds.set(String.fromCharCode(code), String.fromCharCode(code + 0x20));
  for (let code = 0x300; code <= 0x36f; code++) folds.set(String.fromCharCode(code), '');
  for (const entry of TABLE.trim().split(/\s+/)) {
    const [folded = '', letters = ''] = entry.split(':');
    for (const letter of letters) folds.set(letter, folded);
  }
  return folds;
}

/**
 * Folds case and accents as a `sortKey` property does, to search by one.
 *
 * @example
 * ```ts
 * foldText('Éclair'); // 'eclair'
 * ```
 */
export function foldText(text: string): string {
  const table = foldTable();
  const folded = Array.from(text, (character) => table.get(character) ?? character).join('');
  return folded.length > SORT_KEY_LENGTH ? Array.from(folded).slice(0, SORT_KEY_LENGTH).join('') : folded;
}
