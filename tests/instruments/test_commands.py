"""What each driver sends, to the letter, and what it makes of replies that no twin wrote."""

import pytest
from scripted_instrument import scripted

from hil.bench.roles import Acquisition

ZERO, ONE = "0.00000e+00", "1.00000e+00"
RESET = ("*RST;*CLS;*ESE 61;*OPC?", "1")


def confirming(witness, witnessed, no_error='+0,"No error"'):
    """Makes exchanges that end with a model's checks."""

    def confirmed(message, *replies):
        checked = ";".join(filter(None, [message, "*ESE?", witness, ":SYST:ERR?"]))
        return checked, ";".join([*replies, "+61", witnessed, no_error])

    return confirmed


def source_and_measure(model, script):
    with scripted(model, script, wiring={1: "VIN"}) as smu:
        smu.reset()
        channel = smu.channel(1)
        channel.source_voltage(3.6, 0.1)
        channel.output(True)
        reading = channel.measure_current(0.05)
        assert channel.measure_current(0.05).invalid == "the SMU is at compliance"
        return reading


def test_b2902():
    checked = confirming(":SENS1:REM?", "1")
    read = ":OUTP1:ON:AUTO OFF;:MEAS? (@1);:OUTP1?"
    reading = source_and_measure(
        "keysight-b2902",
        [
            ("*IDN?", "Agilent Technologies,B2902A,MY1,3.4.2011.5100"),
            (":OUTP2 OFF;:OUTP1 OFF;:OUTP2?;:OUTP1?", "0;0"),
            RESET,
            checked(
                ':FORM:ELEM:SENS VOLT,CURR,STAT;:OUTP1:OFF:MODE HIZ;:SENS1:FUNC "VOLT","CURR";:SENS1:REM ON;'
                ':OUTP2:OFF:MODE HIZ;:SENS2:FUNC "VOLT","CURR";:SENS2:REM ON'
            ),
            checked(":SYST:LFR?", "+50"),
            checked(":SYST:LFR 60;:SYST:LFR?", "+60"),
            checked(
                ":OUTP1:HCAP OFF;:SOUR1:FUNC:MODE VOLT;:SOUR1:VOLT 0;:SOUR1:VOLT:RANG:AUTO OFF;"
                ":SOUR1:VOLT:RANG 0.2;:SENS1:CURR:RANG:AUTO OFF;:SENS1:CURR:RANG 1e-06;:SENS1:CURR:PROT 0.1;"
                ":SENS1:CURR:RANG 0.1;:SOUR1:VOLT:RANG 20;:SOUR1:VOLT 3.6"
            ),
            checked(":OUTP1?;:SOUR1:FUNC:MODE?;:SOUR1:VOLT?;:SENS1:CURR:PROT?", "0;VOLT;+3.6E+000;+1E-001"),
            checked(":OUTP1 ON;:OUTP1?", "1"),
            checked(f":SENS1:CURR:NPLC 1;{read}", "+3.6E+00,+5.0E-02,+0.0E+00;1"),
            checked(read, "+1.0E+00,+1.0E-01,+4.0E+00;1"),
        ],
    )
    assert (reading.value, reading.uncertainty) == pytest.approx((0.05, 30e-6 * 2 / 3**0.5))


def test_2450():
    checked = confirming(":SENS:CURR:RSEN?", "1", '0,"No error;0;0 0"')
    read = ":READ?;:SOUR:VOLT:ILIM:TRIP?;:OUTP?"
    reading = source_and_measure(
        "keithley-2450",
        [
            ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,04096218,1.6.7c"),
            ("*LANG?", "SCPI"),
            (":OUTP OFF;:OUTP?", "0"),
            RESET,
            checked(
                ":OUTP:VOLT:SMOD NORM;:SENS:VOLT:RSEN ON;:SOUR:VOLT:READ:BACK OFF;"
                ":OUTP:CURR:SMOD NORM;:SENS:CURR:RSEN ON;:SOUR:CURR:READ:BACK OFF"
            ),
            checked(":SYST:LFR?", "60"),
            checked(
                ':SOUR:VOLT:HIGH:CAP OFF;:SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SOUR:VOLT 0;'
                ":SOUR:VOLT:RANG:AUTO OFF;:SOUR:VOLT:RANG 0.2;:SENS:CURR:RANG:AUTO OFF;:SENS:CURR:RANG 1e-06;"
                ":SENS:CURR:RANG 0.1;:SOUR:VOLT:ILIM 0.1;:SOUR:VOLT:RANG 20;:SOUR:VOLT 3.6"
            ),
            checked(":OUTP?;:SOUR:FUNC?;:SOUR:VOLT?;:SOUR:VOLT:ILIM?", "0;VOLT;3.599999905;0.1000000015"),
            checked(":OUTP ON;:OUTP?", "1"),
            checked(f":SENS:CURR:NPLC 1;{read}", "5.000000E-02;0;1"),
            checked(read, "1.000000E-01;1;1"),
        ],
    )
    assert (reading.value, reading.uncertainty) == pytest.approx((0.05, 18.5e-6 * 2 / 3**0.5))


def test_2400():
    checked = confirming(":SYST:RSEN?", "1", '0,"No error"')
    reading = source_and_measure(
        "keithley-2400",
        [
            ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"),
            (":OUTP OFF;:OUTP?", "0"),
            RESET,
            checked(":OUTP:SMOD NORM;:SYST:RSEN ON;:SENS:FUNC:CONC OFF;:FORM:ELEM VOLT,CURR,STAT"),
            checked(":SYST:LFR?", "60"),
            checked(
                ':SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SOUR:VOLT 0;:SOUR:VOLT:RANG:AUTO OFF;:SOUR:VOLT:RANG 0.2;'
                ":SENS:CURR:RANG:AUTO OFF;:SENS:CURR:RANG 1e-06;:SENS:CURR:PROT 0.1;:SENS:CURR:RANG 0.1;"
                ":SOUR:VOLT:RANG 20;:SOUR:VOLT 3.6"
            ),
            checked(":OUTP?;:SOUR:FUNC?;:SOUR:VOLT?;:SENS:CURR:PROT?", "0;VOLT;3.600000E+00;1.000000E-01"),
            checked(":OUTP ON;:OUTP?", "1"),
            checked(":SENS:CURR:NPLC 1;:READ?;:OUTP?", "+3.600000E+00,+5.000000E-02,+4.214788E+06;1"),
            checked(":READ?;:OUTP?", "+3.600000E+00,+1.000000E-01,+4.214796E+06;1"),
        ],
    )
    assert (reading.value, reading.uncertainty) == pytest.approx((0.05, 33.5e-6 * 2 / 3**0.5))


def test_34970a_that_is_slow_to_settle():
    checked, ask = confirming(":FORM:READ:CHAN?", "1"), ":ROUT:CLOS? (@101,102)"
    script = [
        ("*IDN?", "HEWLETT-PACKARD,34970A,0,13-2-2"),
        RESET,
        checked(":FORM:READ:CHAN ON"),
        checked(ask, "0,0"),
        checked(f"{ask};:ROUT:CLOS (@102);*OPC?;:ROUT:DONE?;{ask}", "0,0;1;0;0,0"),
        checked(":ROUT:DONE?", "1"),
        checked(ask, "0,1"),
        (f":ROUT:OPEN (@101,102);*OPC?;{ask}", "1;0,0"),
    ]
    with scripted("keysight-daq970a", script, routes={"a": [101], "b": [102]}) as card:
        card.reset()
        card.connect([102])
        card.make_safe()


def test_33500b():
    checked = confirming(":OUTP1:LOAD?", "+9.900000000000000E+37")
    script = [
        ("*IDN?", "Agilent Technologies,33522B,MY1,4.00-1.19-2.00-58-00"),
        RESET,
        checked(
            ":OUTP1:LOAD INF;:SOUR1:VOLT 10;:SOUR1:VOLT:OFFS 5;:SOUR1:VOLT:RANG:AUTO OFF;"
            ":SOUR1:FUNC DC;:SOUR1:VOLT 0.004;:SOUR1:VOLT:OFFS 0"
        ),
        checked(":SOUR1:VOLT:OFFS 3;:OUTP1?", "0"),
        checked(":OUTP1 ON;:OUTP1?", "1"),
        checked(
            ":SOUR1:FUNC SQU;:SOUR1:FREQ 10000;:SOUR1:FUNC:SQU:DCYC 25;"
            ":SOUR1:VOLT:LOW 0;:SOUR1:VOLT:HIGH 3;:OUTP1?",
            "1",
        ),
        (":OUTP1 OFF;:OUTP1?", "0"),
    ]
    with scripted("keysight-33500b", script) as generator:
        generator.reset()
        generator.hold(3)
        generator.pwm(10e3, 0.25, 3)
        generator.make_safe()


def capture(model, script):
    with scripted(model, script) as scope:
        scope.reset()
        scope.arm(Acquisition({2: (0, 4)}, span=1e-3, trigger=2, level=1, rising=False, points=3))
        return scope.fetch(1)[2]


def test_dsox3000():
    checked = confirming(":TRIG:SWE?", "NORM")
    trace = capture(
        "keysight-dsox3000",
        [
            ("*IDN?", "AGILENT TECHNOLOGIES,MSO-X 3034A,MY1,02.41.2015102200"),
            RESET,
            checked(
                ":TRIG:SWE NORM;:STOP;:TRIG:MODE EDGE;:TIM:REF CENT;:TIM:VERN ON;:CHAN1:VERN ON;"
                ":CHAN2:VERN ON;:CHAN3:VERN ON;:CHAN4:VERN ON;:WAV:FORM BYTE;:WAV:UNS ON;:WAV:POIN:MODE RAW"
            ),
            checked(
                ":CHAN1:DISP OFF;:CHAN2:DISP ON;:CHAN3:DISP OFF;:CHAN4:DISP OFF;:CHAN2:PROB 10;"
                ":CHAN2:SCAL 0.5;:CHAN2:OFFS 2;:TIM:SCAL 0.0001;:TIM:POS 0.0004;:TRIG:EDGE:SOUR CHAN2;"
                ":TRIG:EDGE:SLOP NEG;:TRIG:EDGE:LEV 1;:STOP;*OPC?;:AER?",
                "1;+1",
            ),
            checked(":SING;:AER?", "+0"),
            checked(":AER?", "+1"),
            checked(":OPER:COND?", "+4136"),
            checked(":OPER:COND?", "+4128"),
            checked(
                ":WAV:SOUR CHAN2;:WAV:POIN 1000;:WAV:PRE?", "+0,+0,+4,+1,+1E-04,-1E-04,+0,+2E-02,+2E+00,+128"
            ),
            (":WAV:DATA?", "#800000004\x00\x80\x0a\xb2"),
            checked(""),
        ],
    )
    assert (trace.start, trace.interval, *trace.volts) == pytest.approx((0, 1e-4, 2, -0.36, 3))


def test_ds1000z():
    checks = [("*ESE?", "61"), (":CHAN1:VERN?", "1"), (":SYST:ERR?", '0,"No error"')]

    def each(commands):
        return [(command, None) for command in commands.split(";")]

    trace = capture(
        "rigol-ds1000z",
        [
            ("*IDN?", "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA1,00.04.02.SP4"),
            *each("*RST;*CLS;*ESE 61"),
            ("*OPC?", "1"),
            *each(
                ":TRIG:MODE EDGE;:TRIG:SWE NORM;:CHAN1:VERN ON;:CHAN2:VERN ON;:CHAN3:VERN ON;:CHAN4:VERN ON"
            ),
            *each(":WAV:FORM BYTE;:WAV:MODE RAW"),
            *checks,
            *each(":CHAN1:DISP OFF;:CHAN2:DISP ON;:CHAN3:DISP OFF;:CHAN4:DISP OFF;:CHAN2:PROB 10"),
            *each(":CHAN2:SCAL 0.5;:CHAN2:OFFS -2;:TIM:MAIN:SCAL 0.0001"),
            *[(":TIM:MAIN:SCAL?", "1.0000000e-04"), *checks, (":TIM:MAIN:OFFS 0.0004", None)],
            *each(":TRIG:EDG:SOUR CHAN2;:TRIG:EDG:SLOP NEG;:TRIG:EDG:LEV 1;:TRIG:SWE NORM;:RUN"),
            *[(":TRIG:STAT?", "STOP"), *checks, (":TRIG:STAT?", "WAIT"), *checks],
            *[*each(":ACQ:MDEP 12000;:SING"), ("*OPC?", "1"), *checks, (":TRIG:SWE?", "SING"), *checks],
            *[
                (":TRIG:STAT?", "WAIT"),
                *checks,
                (":TRIG:STAT?", "TD"),
                *checks,
                (":TRIG:STAT?", "STOP"),
                *checks,
            ],
            (":WAV:SOUR CHAN2", None),
            (":WAV:PRE?", "0,2,12000,1,1.000000e-06,0.000000e+00,0,8.093750e-04,-50,125"),
            *[(":ACQ:SRAT?", "1.000000e+06"), *checks, (":TIM:MAIN:OFFS?", "4.0000000e-04"), *checks],
            *[*each(":WAV:STAR 1;:WAV:STOP 6502;:WAV:STAR 5501"), *checks],
            (":WAV:DATA?", "#9000001002\x4b\x0a" + "\xaf" * 1000),
            *checks,
        ],
    )
    assert (trace.start, trace.interval) == pytest.approx((-100.5e-6, 1e-6))
    assert trace.volts[:3] == pytest.approx([0, -65 * 8.09375e-4, 100 * 8.09375e-4])


def test_ats():
    def sets(*settings):
        return [line for text in settings for line in ((text, None), (text[:4] + "?", text[5:]))]

    def verify(celsius):
        return [("EROR?", "0"), ("AUXC?", "368"), ("SETP?", f"{celsius}.0")]

    safe = sets("SETN 1", "SETP 25", "ULIM 45", "LLIM 5")
    script = [
        ("*IDN?", "Temptronic,ATS-545,12345,1.0"),
        *[*safe, ("CLER", None), *sets("DSNS 1", "ADMD 50", "DUTM 1"), *verify(25)],
        *[*verify(25), ("AUXC?", "344"), ("COOL 1", None), ("AUXC?", "272"), ("AUXC?", "336")],
        *[("LLIM?", "5"), *sets("LLIM -60", "SETN 2", "SETP -40", "ULIM 45", "LLIM -60"), ("FLOW 1", None)],
        *[
            ("TEMP?", "-12.0"),
            *verify(-40),
            ("TEMP?", "-39.6"),
            *verify(-40),
        ],
        *safe,
    ]
    with scripted("temptronic-ats", script) as forcer:
        forcer.reset()
        forcer.go_to(-40, soak=0)
        forcer.make_safe()


def test_2600():
    def checked(statements, *replies):
        names = [f"r{index}" for index in range(len(replies) + 3)]
        checks = zip(names[-3:], ("hil_marker", "smua.sense", "errorqueue.count"), strict=True)
        line = " ".join([*filter(None, [statements]), *(f"local {name}={query}" for name, query in checks)])
        return f"{line} print({','.join(names)})", "\t".join([*replies, "6.10000e+01", ONE, ZERO])

    read = "local r0=smua.measure.i() local r1=smua.source.compliance local r2=smua.source.output"
    reading = source_and_measure(
        "keithley-2600",
        [
            ("*IDN?", "Keithley Instruments Inc., Model 2612B, 4052028, 3.0.4"),
            (
                "smub.source.output=0 smua.source.output=0 "
                "local r0=smub.source.output local r1=smua.source.output print(r0,r1)",
                f"{ZERO}\t{ZERO}",
            ),
            ("reset() errorqueue.clear() format.asciiprecision=9 hil_marker=61 local r0=1 print(r0)", ONE),
            checked(
                "smua.source.offmode=smua.OUTPUT_NORMAL smua.sense=smua.SENSE_REMOTE "
                "smub.source.offmode=smub.OUTPUT_HIGH_Z smub.sense=smub.SENSE_REMOTE"
            ),
            checked("local r0=localnode.linefreq", "6.00000e+01"),
            checked(
                "smua.source.highc=0 smua.source.func=1 smua.source.levelv=0 smua.source.autorangev=0 "
                "smua.source.rangev=0.2 smua.measure.autorangei=0 smua.measure.rangei=1e-06 "
                "smua.source.limiti=0.1 smua.measure.rangei=0.1 smua.source.rangev=20 smua.source.levelv=3.6"
            ),
            checked(
                "local r0=smua.source.output local r1=smua.source.func local r2=smua.source.levelv "
                "local r3=smua.source.limiti",
                *(ZERO, ONE, "3.60000e+00", "1.00000e-01"),
            ),
            checked("smua.source.output=1 local r0=smua.source.output", ONE),
            checked(f"smua.measure.nplc=1 {read}", "5.00000e-02", "false", ONE),
            checked(read, "1.00000e-01", "true", ONE),
        ],
    )
    assert (reading.value, reading.uncertainty) == pytest.approx((0.05, 30e-6 * 2 / 3**0.5))
