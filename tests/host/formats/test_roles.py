import pytest

from nightpulse.errors import InputError
from nightpulse.formats.roles import guess_role, override_roles
from nightpulse.recording import ROLES, Channel, Recording

LABELS = {
    "ppg": "Pleth|PLETH|Pulse Waveform|IR Count|PlethWV|Plethysmogram|PPG_IR|ppg1|Pulse|BVP"
    "|SpO2 Pleth|Pleth SpO2",
    "ppg_red": "Red Count|RED|PPG Red|Pleth_Red",
    "ldf": "ldf_finger|ldf_ear|Flux|Flux 1|Perfusion|LDF2|Skin Blood Flow|Laser Doppler",
    "ecg": "EKG|ECG II|ECG1-ECG2|ECGL|II|MLII|aVR",
    "spo2": "SaO2|SpO2|SpO₂|SP02|Saturation|OSAT",
    "flow": "Nasal Pressure|NasalPressure|Airflow|Flow.40ms|CFlow|PTAF|Flux nasal|Cannula Flow"
    "|Flow Patient|PFlow|Resp oro-nasal",
    "thermistor": "Thermistor|Airflow Therm|Therm|THERM|Thermocouple|Oronasal Thermal|Flow Th|Flow_Th|FlowTh"
    "|Flow Therm|Nasal Therm|Resp Thermistor|TFlow|ThermFlow|Thermistor2|Thermistance|Termistor|Thermo"
    "|Flux thermique|Nasal Temp|Thermal Airflow|Oral Thermistor",
    "pes": "Pes|P es|Oesophageal|Esophageal Press",
    None: "EEG C3-M2|Heart Rate|Pulse Rate|PulseRate|ECG Impédance|RIP Flow|Flow Limitation|FlowLim.2s|Resp"
    "|Perfusion Index|Thor Pleth|SpO2 Status|Snoring|Pressure|Shapes|ppg_quality"
    "|Temp|Temperature|Skin Temp|Skin Thermistor|Body Therm|Rectal Thermocouple|Temp rectal|Oral Temp"
    "|Air Temp|Thermometer|Thermopile|Thermal Stimulus|TH|Therm Status|Thermistor Temp|Tube Flow Temp",
}


@pytest.mark.parametrize("role", LABELS)
def test_vendor_labels(role):
    labels = LABELS[role].split("|")
    assert {label: guess_role(label, 100) for label in labels} == dict.fromkeys(labels, role)


def test_label_equal_to_a_role_has_it_at_any_rate():
    assert tuple(guess_role(role.upper(), 1) for role in ROLES) == ROLES


@pytest.mark.parametrize(
    ("label", "fs", "unit"),
    [
        *[("Pulse", 1, ""), ("Pulse", 100, "BPM"), ("Perfusion", 1, "%"), ("Flux", 25, "cmH2O")],
        *[("Therm", 1, ""), ("Thermocouple", 25, "°C")],
    ],
)
def test_rate_and_unit_expose_a_lookalike(label, fs, unit):
    assert guess_role(label, fs, unit) is None


@pytest.fixture
def recording():
    return Recording(
        {label: Channel([0], 100, role=guess_role(label, 100)) for label in ("Pleth", "ECG", "A", "B")}
    )


def test_named_role_belongs_to_the_named_labels_only(recording):
    override_roles(recording, [("ppg", "A"), ("PPG", " b")])
    assert [channel.role for channel in recording.channels.values()] == [None, "ecg", "ppg", "ppg"]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ([("eeg", "A")], "ppg, ppg_red"),
        ([("ppg", "C")], "'Pleth', 'ECG', 'A', 'B'"),
        ([("ppg", "A"), ("ldf", "A")], "both"),
    ],
)
def test_wrong_choice_is_explained(recording, choices, message):
    with pytest.raises(InputError, match=message):
        override_roles(recording, choices)
