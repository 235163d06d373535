import { Migration } from 'brackish';

export default class extends Migration {
  override async up(): Promise<void> {
    this.addSql('alter table `ocean_fish` add column `name_key` text');
    this.addSql([
      'create table temp.`ocean_habitat__rebuild` (',
      '  fault integer',
      '    constraint `ocean_habitat must have no column that the model lacks` check (fault <> 0)',
      ')',
    ].join('\n'));
    this.addSql("insert into temp.`ocean_habitat__rebuild` select 0 from pragma_table_info('ocean_habitat') where name collate nocase not in ('id', 'name')");
    this.addSql('drop table temp.`ocean_habitat__rebuild`');
    this.addSql([
      'create table `ocean_habitat__rebuild` (',
      '  `id` integer not null constraint `ocean_habitat_pkey` primary key autoincrement,',
      '  `name` text not null,',
      '  `depth` integer,',
      '  constraint `ocean_habitat_depth_check` check (depth >= 0),',
      '  constraint `ocean_habitat_id_guard` check (`id` <= 2147483647)',
      ')',
    ].join('\n'));
    this.addSql([
      'insert into `ocean_habitat__rebuild` (`id`, `name`)',
      '  select `id`, `name` from `ocean_habitat`',
    ].join('\n'));
    this.addSql(`delete from sqlite_sequence where name = 'ocean_habitat__rebuild'`);
    this.addSql(`insert into sqlite_sequence (name, seq) select 'ocean_habitat__rebuild', seq from sqlite_sequence where name = 'ocean_habitat' collate nocase`);
    this.addSql('drop table `ocean_habitat`');
    this.addSql(`pragma legacy_alter_table = on`);
    this.addSql('alter table `ocean_habitat__rebuild` rename to `ocean_habitat`');
    this.addSql(`pragma legacy_alter_table = off`);
    this.addSql("update `ocean_fish` set `name_key` = case when length(`ocean_fish`.`name`) < length(cast(`ocean_fish`.`name` as blob)) then (with recursive folds (letters, folded) as (select 'ABCDEFGHIJKLMNOPQRSTUVWXYZÀÁÂÃÄÅàáâãäåĀāĂăĄąǍǎǞǟǠǡǺǻȀȁȂȃȦȧḀḁẠạẢảẤấẦầẨẩẪẫẬậẮắẰằẲẳẴẵẶặƀɃḂḃḄḅḆḇÇçĆćĈĉĊċČčḈḉÐðĎďĐđḊḋḌḍḎḏḐḑḒḓÈÉÊËèéêëĒēĔĕĖėĘęĚěȄȅȆȇȨȩḔḕḖḗḘḙḚḛḜḝẸẹẺẻẼẽẾếỀềỂểỄễỆệḞḟĜĝĞğĠġĢģǤǥǦǧǴǵḠḡĤĥĦħȞȟḢḣḤḥḦḧḨḩḪḫẖÌÍÎÏìíîïĨĩĪīĬĭĮįİıƗǏǐȈȉȊȋḬḭḮḯỈỉỊịĴĵǰĶķǨǩḰḱḲḳḴḵĹĺĻļĽľĿŀŁłḶḷḸḹḺḻḼḽḾḿṀṁṂṃÑñŃńŅņŇňǸǹṄṅṆṇṈṉṊṋÒÓÔÕÖØòóôõöøŌōŎŏŐőƠơǑǒǪǫǬǭǾǿȌȍȎȏȪȫȬȭȮȯȰȱṌṍṎṏṐṑṒṓỌọỎỏỐốỒồỔổỖỗỘộỚớỜờỞởỠỡỢợṔṕṖṗŔŕŖŗŘřȐȑȒȓṘṙṚṛṜṝṞṟŚśŜŝŞşŠšſȘșṠṡṢṣṤṥṦṧṨṩẛŢţŤťŦŧȚțṪṫṬṭṮṯṰṱẗÙÚÛÜùúûüŨũŪūŬŭŮůŰűŲųƯưǓǔǕǖǗǘǙǚǛǜȔȕȖȗɄṲṳṴṵṶṷṸṹṺṻỤụỦủỨứỪừỬửỮữỰựṼṽṾṿŴŵẀẁẂẃẄẅẆẇẈẉẘẊẋẌẍÝýÿŶŷŸȲȳẎẏẙỲỳỴỵỶỷỸỹŹźŻżŽžƵƶẐẑẒẓẔẕŊƂƄƇƋƑǶƘȽȠƢƤƧƬƳƸƼǷǄǅǇǈǊǋƎǱǲȜȢȤȻɁɆɈɊɌɎƁƆƉƊƏƐƓƔƖƜƝƟƦƩƮƱƲɅƷǮǯͰͲͶϽϾϿΆΑάἀἁἂἃἄἅἆἇἈἉἊἋἌἍἎἏὰᾀᾁᾂᾃᾄᾅᾆᾇᾈᾉᾊᾋᾌᾍᾎᾏᾰᾱᾲᾳᾴᾶᾷᾸᾹᾺᾼΒΓΔΈΕέἐἑἒἓἔἕἘἙἚἛἜἝὲῈΖΉΗήἠἡἢἣἤἥἦἧἨἩἪἫἬἭἮἯὴᾐᾑᾒᾓᾔᾕᾖᾗᾘᾙᾚᾛᾜᾝᾞᾟῂῃῄῆῇῊῌΘϴΊΐΙΪίϊἰἱἲἳἴἵἶἷἸἹἺἻἼἽἾἿὶῐῑῒῖῗῘῙῚΚΛΜΝΞΌΟόὀὁὂὃὄὅὈὉὊὋὌὍὸῸΠΡῤῥῬΣςΤΎΥΫΰϋύὐὑὒὓὔὕὖὗὙὛὝὟὺῠῡῢῦῧῨῩῪΦΧΨΏΩώὠὡὢὣὤὥὦὧὨὩὪὫὬὭὮὯὼᾠᾡᾢᾣᾤᾥᾦᾧᾨᾩᾪᾫᾬᾭᾮᾯῲῳῴῶῷῺῼϓϔϏϘϚϜϞϠϢϤϦϨϪϬϮϹͿϷϺАӐӑӒӓБВЃГѓДЀЁЕѐёӖӗЖӁӂӜӝЗӞӟЍИѝӢӣӤӥЙЌКќЛМНОӦӧПРСТЎУўӮӯӰӱӲӳФХЦЧӴӵШЩЪЫӸӹЬЭӬӭЮЯЂЄЅІЇїЈЉЊЋЏѠѢѤѦѨѪѬѮѰѲѴѶѷѸѺѼѾҀҊҌҎҐҒҔҖҘҚҜҞҠҢҤҦҨҪҬҮҰҲҴҶҸҺҼҾӃӅӇӉӋӍӀӔӘӚӛӠӨӪӫӶӺӼӾԀԂԄԆԈԊԌԎԐԒԔԖԘԚԜԞԠԢԤԦԨԪԬԮԱԲԳԴԵԶԷԸԹԺԻԼԽԾԿՀՁՂՃՄՅՆՇՈՉՊՋՌՍՎՏՐՑՒՓՔՕՖỺỼỾȺȾ̴̵̶̷̸̡̢̧̨̛̖̗̘̙̜̝̞̟̠̣̤̥̦̩̪̫̬̭̮̯̰̱̲̳̹̺̻̼͇͈͉͍͎̀́̂̃̄̅̆̇̈̉̊̋̌̍̎̏̐̑̒̓̔̽̾̿̀́͂̓̈́͆͊͋͌̕̚ͅ͏͓͔͕͖͙͚͐͑͒͗͛ͣͤͥͦͧͨͩͪͫͬͭͮͯ͘͜͟͢͝͞͠͡', 'abcdefghijklmnopqrstuvwxyzaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaabbbbbbbbccccccccccccddddddddddddddddeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeffgggggggggggggggghhhhhhhhhhhhhhhhhiiiiiiiiiiiiiiiiiiiiiiiiiiiiiiiiijjjkkkkkkkkkkllllllllllllllllllmmmmmmnnnnnnnnnnnnnnnnnnoooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooooopppprrrrrrrrrrrrrrrrrrsssssssssssssssssssssstttttttttttttttttuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuuvvvvwwwwwwwwwwwwwxxxxyyyyyyyyyyyyyyyyyyyzzzzzzzzzzzzzzŋƃƅƈƌƒƕƙƚƞƣƥƨƭƴƹƽƿǆǆǉǉǌǌǝǳǳȝȣȥȼɂɇɉɋɍɏɓɔɖɗəɛɠɣɩɯɲɵʀʃʈʊʋʌʒʒʒͱͳͷͻͼͽαααααααααααααααααααααααααααααααααααααααααααααααβγδεεεεεεεεεεεεεεεεεζηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηηθθιιιιιιιιιιιιιιιιιιιιιιιιιιιιιιικλμνξοοοοοοοοοοοοοοοοοπρρρρσστυυυυυυυυυυυυυυυυυυυυυυυυυυυφχψωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωωϒϒϗϙϛϝϟϡϣϥϧϩϫϭϯϲϳϸϻааааабвгггдееееееежжжжжзззииииииийккклмнооопрстуууууууууфхцчччшщъыыыьэээюяђєѕіііјљњћџѡѣѥѧѩѫѭѯѱѳѵѵѵѹѻѽѿҁҋҍҏґғҕҗҙқҝҟҡңҥҧҩҫҭүұҳҵҷҹһҽҿӄӆӈӊӌӎӏӕәәәӡөөөӷӻӽӿԁԃԅԇԉԋԍԏԑԓԕԗԙԛԝԟԡԣԥԧԩԫԭԯաբգդեզէըթժիլխծկհձղճմյնշոչպջռսվտրցւփքօֆỻỽỿⱥⱦ'), walk (done, rest) as (select '', replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(`ocean_fish`.`name`, 'Æ', 'ae'), 'æ', 'ae'), 'Ǣ', 'ae'), 'ǣ', 'ae'), 'Ǽ', 'ae'), 'ǽ', 'ae'), 'Ĳ', 'ij'), 'ĳ', 'ij'), 'Œ', 'oe'), 'œ', 'oe'), 'ß', 'ss'), 'ẞ', 'ss'), 'Þ', 'th'), 'þ', 'th') union all select done || case instr(letters, substr(rest, 1, 1)) when 0 then substr(rest, 1, 1) else substr(folded, instr(letters, substr(rest, 1, 1)), 1) end, substr(rest, 2) from walk, folds where rest <> '' and length(done) < 500) select done from walk order by length(rest) limit 1) else lower(substr(`ocean_fish`.`name`, 1, 500)) end");
    this.addSql('create index `ocean_fish_name_key_index` on `ocean_fish` (`name_key`)');
    this.addSql('create unique index `ocean_habitat_name_unique` on `ocean_habitat` (`name`)');
  }

  override async down(): Promise<void> {
    this.addSql('drop index `ocean_fish_name_key_index`');
    this.addSql('alter table `ocean_fish` drop column `name_key`');
    this.addSql([
      'create table temp.`ocean_habitat__rebuild` (',
      '  fault integer',
      '    constraint `ocean_habitat must have no column that the model lacks` check (fault <> 0)',
      ')',
    ].join('\n'));
    this.addSql("insert into temp.`ocean_habitat__rebuild` select 0 from pragma_table_info('ocean_habitat') where name collate nocase not in ('id', 'name', 'depth')");
    this.addSql('drop table temp.`ocean_habitat__rebuild`');
    this.addSql([
      'create table `ocean_habitat__rebuild` (',
      '  `id` integer not null constraint `ocean_habitat_pkey` primary key autoincrement,',
      '  `name` text not null,',
      '  constraint `ocean_habitat_id_guard` check (`id` <= 2147483647)',
      ')',
    ].join('\n'));
    this.addSql([
      'insert into `ocean_habitat__rebuild` (`id`, `name`)',
      '  select `id`, `name` from `ocean_habitat`',
    ].join('\n'));
    this.addSql(`delete from sqlite_sequence where name = 'ocean_habitat__rebuild'`);
    this.addSql(`insert into sqlite_sequence (name, seq) select 'ocean_habitat__rebuild', seq from sqlite_sequence where name = 'ocean_habitat' collate nocase`);
    this.addSql('drop table `ocean_habitat`');
    this.addSql(`pragma legacy_alter_table = on`);
    this.addSql('alter table `ocean_habitat__rebuild` rename to `ocean_habitat`');
    this.addSql(`pragma legacy_alter_table = off`);
    this.addSql('create unique index `ocean_habitat_name_unique` on `ocean_habitat` (`name`)');
  }
}
