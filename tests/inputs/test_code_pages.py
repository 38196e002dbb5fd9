import pytest

from sim.inputs.text import InputFile
from sim.inputs.users import read_users

LISTS = [
    ("gbk", "GBK", (39.9, 116.4), "北京 天津 石家庄 保定 唐山"),
    ("big5", "Big5", (25.0, 121.5), "臺北 新竹 桃園 基隆 宜蘭"),
    ("cp949", "EUC-KR", (37.6, 127.0), "서울 인천 수원 춘천 대전"),
    ("cp932", "Shift-JIS", (35.7, 139.7), "東京 横浜 千葉 さいたま 川崎"),
    ("euc_jp", "EUC-JP", (35.7, 139.7), "さいたま つくば 東京 横浜 千葉"),
    ("cp1251", "Windows-1251", (55.8, 37.6), "Москва Тула Тверь Калуга Рязань"),
    ("cp1251", "Windows-1251", (55.8, 37.6), "МОСКВА ТУЛА КАЛУГА РЯЗАНЬ"),
    ("cp1251", "Windows-1251", (50.5, 30.5), "Київ Біла Чернігів Житомир"),
    ("koi8_r", "KOI8-R", (55.8, 37.6), "Москва Тула Тверь Калуга Рязань"),
    ("cp866", "DOS 866", (55.8, 37.6), "Москва Тула Тверь Калуга Рязань"),
    ("cp1250", "Windows-1250", (52.2, 21.0), "Łódź Płock Poznań Częstochowa"),
    ("cp1250", "Windows-1250", (50.1, 14.4), "Děčín Plzeň Příbram Třebíč"),
    ("cp1252", "Windows-1252", (48.9, 2.4), "Orléans Évreux Compiègne Besançon"),
    ("cp1252", "Windows-1252", (-23.5, -46.6), "São Jundiaí Taubaté Guarujá"),
    ("cp1252", "Windows-1252", (64.1, -21.9), "Hafnarfjörður Reykjavík Þorlákshöfn"),
    ("mac_roman", "Mac Roman", (48.1, 11.6), "München Nürnberg Füssen Wörth"),
    ("cp1253", "Windows-1253", (38.0, 23.7), "Αθήνα Πάτρα Λαμία Χαλκίδα"),
    ("cp1254", "Windows-1254", (41.0, 29.0), "İstanbul Tekirdağ Balıkesir Eskişehir"),
    ("cp1255", "Windows-1255", (32.1, 34.8), "חיפה ירושלים אשדוד נתניה"),
    ("cp1256", "Windows-1256", (30.0, 31.2), "القاهرة الجيزة طنطا السويس"),
    ("cp1257", "Windows-1257", (54.9, 23.9), "Panevėžys Šiauliai Klaipėda Marijampolė"),
    ("cp874", "Windows-874", (13.8, 100.5), "กรุงเทพ นนทบุรี ชลบุรี อยุธยา"),
]


@pytest.mark.parametrize(("codec", "called", "site_deg", "names"), LISTS)
def test_short_lists_of_towns(
    codec: str, called: str, site_deg: tuple[float, float], names: str, caplog: pytest.LogCaptureFixture
) -> None:
    towns = names.split()
    for count in range(1, len(towns) + 1):
        text = "name,east_km,north_km\r\n" + "".join(f"{town},0,0\r\n" for town in towns[:count])
        users = read_users(InputFile("u.csv", text.encode(codec)), site_deg, 1)
        assert users.names == tuple(towns[:count])
    assert f"line 2: read as {called}" in caplog.messages[-1]


@pytest.mark.parametrize("site_deg", [None, (35.7, 139.7), (48.1, 11.6)])
@pytest.mark.parametrize(("codec", "names"), [(codec, names) for codec, _, _, names in LISTS])
def test_a_few_names_outweigh_a_site_elsewhere(codec: str, names: str, site_deg) -> None:
    text = names.replace(" ", "\n")
    assert InputFile("f", text.encode(codec)).text(site_deg) == text


def test_a_cell_cut_inside_a_character_does_not_spoil_the_rest() -> None:
    text = "北京市朝阳区,1\n" * 30
    assert InputFile("f", text.encode("gbk") + b"\xb1,1\n").text() == text + "\ufffd,1\n"
