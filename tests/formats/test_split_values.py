"""One value in several columns or header rows."""

import pytest

from tests.formats.helpers import durations, file, load, near, refusal, sites, tasks, workbook

SANTIAGO = (-33.45, -70.675)


@pytest.mark.parametrize(
    "content",
    [
        "id,Lat Deg,Min,Sec,Long Deg,Min,Sec\na,-33,27,0,-70,40,30",
        "id,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\na,33,27,,S,70,40,30,W",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,City\n33,27,0,S,70,40,30,W,a",
        "id;Latitude;Minutes;N/S;Longitude;Minutes;E/W\na;33;27,0;South;70;40,5;West",
        "id,Lat °,Lat ',Lon °,Lon '\na,33°S,27',70°W,40.5'",
        "id,lat,Min,Sec,lon,Min.1,Sec.1\na,-33,-27,0,-70,-40,-30",
        "id,Latitude,,,,Longitude,,,\n,Deg,Min,Sec,N/S,Deg,Min,Sec,E/W\na,33,27,0,S,70,40,30,W",
        ",,Latitude,,Longitude,\nid,name,Deg,Min,Deg,Min\na,b,-33,27,-70,40.5",
        "id,lat,,lon,\n,°,',°,'\na,-33,27,-70,40.5",
        "id,Lat Deg,Min,Lon Deg,Min\na,-3.3E+01,2.7E+01,-7.0E+01,4.05E+01",
        "id,lat_deg,lat_min,lon_deg,lon_min\n,deg,min,deg,min\na,-33,27 min,-70,40.5",
        "id,Latitude (South),Min,Longitude (W),Min\na,33,27,70,40.5",
        "id,lat,,lon,\na,33.45,S,70.675,W",
        "id,lat,Min,H1,lon,Min,H2\na,33,27,S,70,40.5,W",
        "id,lat,lat_hem,lon,lon_hem\na,33.45,S,70.675,W",
        "id,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\na,33.45,S,-70.675,W",
        "id,lat,lon,Hemisphere\na,33.45,70.675,SW",
        "id,NS,lat,EW,lon\na,S,33.45,W,70.675",
        "id,lat,N/S,lon,E/W\na,3327.00,S,07040.50,W",
        "id,lat,lon\na,332700S,0704030W",
        "id,lat,lon\na,33d27m00sS,70d40m30sW",
        "id,lat,lon\na,S33 deg 27 min,70.675 West",
        "id,lat,lon,lat_deg,lat_min,lon_deg,lon_min\na,-33.45,-70.675,33,27,70,40",
        "id,lat,lat_min,lon,lon_min\na,-33.45,-34,-70.675,-71",
        "id,lat,Direction,lon\na,-33.45,N,-70.675",
    ],
)
def test_an_angle_is_put_together(content):
    assert sites(content) == near(SANTIAGO)
    assert sites(content.encode("utf-16")) == near(SANTIAGO)


def test_a_workbooks_merged_header_reaches_over_the_parts():
    rows = [["id", "Latitude", None, "Longitude"], [None, "Deg", "Min", "Deg", "Min"]]
    book = workbook(lambda s: s.merge_cells("A1:A2"), Sites=[*rows, ["a", -33, 27, -70, 40.5]])
    assert sites(book, "s.xlsx") == near(SANTIAGO)


def test_naming_the_degrees_keeps_their_other_parts():
    content = "id,B,Min,Dir,L,Min,Dir\na,33,27,S,70,40.5,W"
    assert sites(content, columns=["lat=B", "lon=L"]) == near(SANTIAGO)


def test_parts_that_fit_no_angle_are_asked_about():
    assert "sign of an angle" in refusal("duration,lat,lon,lat_sign\n1,33.4,70.6,-1")
    assert "minutes of an angle" in refusal("Min,Lon Deg,Min,Lat Deg,duration\n40,-70,27,-33,1")


def test_an_angle_just_below_zero_keeps_its_sign():
    assert sites("lat,min,lon,min\n51,30,-0,6\n51,30,0,-6") == near((51.5, -0.1), (51.5, -0.1))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("33,,S,70,40,W", "'33 ? S' is not a latitude"),
        ("33,27,,70,40,W", "'33 27 ?' is not a latitude"),
        ("-33,27,N,70,40,W", "both a minus sign and N"),
        ("33,61,S,70,40,W", "not valid as degrees, minutes and seconds"),
        ("33,27,S,70,40,O", "O is east in German"),
    ],
)
def test_a_doubtful_part_is_refused(row, cause):
    assert cause in refusal(f"duration,lat,min,NS,lon,min,EW\n1,33,27,S,70,40,W\n1,{row}")


@pytest.mark.parametrize(
    "content",
    [
        "id,Duration,Unit\na,45,min\nb,1.5,h",
        "id;Time unit;Notes;Duration\na;Minutes;;45\nb;Hours;;1,5",
        "id,duration,duration_unit\na,45,m\nb,90 min,",
        "id,Hours,Minutes\na,,45\nb,1,30",
        "id,Duration (h),Duration (min),Duration (s)\na,0,45,0\nb,1,30,0",
        "id,Duration,\n,h,min\na,0,45\nb,1,30",
        "id,Duration\nUnits,min\na,45\nb,90",
        ",Duration,Notes,lat,lon\nid,min,,deg,deg\na,45,,,\nb,90,,,",
        ",min\nid,Duration\na,45\nb,90",
        "id,Hours,Minutes\na,0.75,45\nb,1.5,90",
    ],
)
def test_a_duration_is_put_together(content):
    assert durations(content) == [2700, 5400]


def test_a_unit_that_belongs_to_something_else_is_left_alone():
    assert durations("id,duration,Unit\na,45,Team A") == [45]
    assert durations("id,duration,Span,Unit\na,45,120,m") == [45]
    assert "has no unit" in refusal("id,duration,Unit\na,45,min\nb,2,")


def test_speeds_and_lengths_take_their_units_from_a_column():
    fleet = file("d.csv", "id,x,y,Units,speed,Speed unit\nu,10,20,ft,36,km/h")
    [device] = load("id,duration\na,1", devices=fleet).data["devices"]
    assert (device["speed"], device["location"]) == (10, {"x": 3.048, "y": 6.096})


def test_a_deadline_takes_its_unit_from_a_column():
    [task] = tasks("duration,deadline,Deadline unit\n5,2,h")
    assert (task["duration"], task["deadline"]) == (5, 7200)


def test_a_date_its_time_and_its_zone_are_one():
    content = "id,duration,Due date,Due time,Time zone\na,1,2030-07-01,9:30,Europe/Lisbon"
    assert tasks(content)[0]["deadline"] == "2030-07-01T09:30:00+01:00"
