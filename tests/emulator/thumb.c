/* The Cortex-M0+'s plain instructions, with rp2040py's cycle counts. core.py says why and how it is used. */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { SP = 13, LR, PC };
enum { ROM_SIZE = 0x4000, FLASH = 0x10000000, FLASH_SIZE = 1 << 24, RAM = 0x20000000, RAM_SIZE = 264 * 1024 };
enum { TIMER_HIGH = 0x40054024, TIMER_LOW = 0x40054028, NS_PER_CYCLE = 8, REMEMBERED = 8 };
enum { CPU_ID = 0, DIVIDER = 0x60, QUOTIENT = 0x70, REMAINDER = 0x74, DIVIDER_STATE = 0x78, LOCKS = 0x100 };
#define SIO 0xD0000000u

typedef struct {
    uint32_t *r;
    uint8_t *rom, *flash, *ram;
    int64_t (*read_status)(uint32_t address); /* negative if the register is not one to remember */
    int64_t timer_ns;
    uint32_t n, z, c, v, masked, interrupt_pending, lowest_sp;
    uint32_t dividend, divisor, quotient, remainder, divider_state, locks;
    uint32_t cycles, statuses, status_address[REMEMBERED], status_value[REMEMBERED];
} Core;

static inline uint8_t *in_ram(Core *m, uint32_t at) { return at - RAM < RAM_SIZE ? m->ram + (at - RAM) : 0; }

static inline uint8_t *in_memory(Core *m, uint32_t at) {
    if (at - FLASH < FLASH_SIZE) return m->flash + (at - FLASH);
    return at < ROM_SIZE ? m->rom + at : in_ram(m, at);
}

static bool read_sio(Core *m, uint32_t at, uint32_t *value) {
    if (at == CPU_ID) *value = 0;
    else if (at - DIVIDER < 16) *value = at & 4 ? m->divisor : m->dividend;
    else if (at == QUOTIENT) *value = m->quotient, m->divider_state &= ~2u;
    else if (at == REMAINDER) *value = m->remainder;
    else if (at == DIVIDER_STATE) *value = m->divider_state;
    else if (at - LOCKS < 128) *value = ~m->locks & 1u << (at - LOCKS) / 4, m->locks |= *value;
    else return false;
    return true;
}

static bool write_sio(Core *m, uint32_t at, uint32_t value) {
    if (at - LOCKS < 128) return m->locks &= ~(1u << (at - LOCKS) / 4), true;
    if (at == QUOTIENT) m->quotient = value;
    else if (at == REMAINDER) m->remainder = value;
    else if (at - DIVIDER < 16) {
        *(at & 4 ? &m->divisor : &m->dividend) = value;
        int64_t above = at & 8 ? (int64_t)(int32_t)m->dividend : m->dividend;
        int64_t below = at & 8 ? (int64_t)(int32_t)m->divisor : m->divisor;
        m->quotient = below ? above / below : above < 0 ? 1 : -1;
        m->remainder = below ? above % below : above;
    } else return false;
    m->divider_state = 3;
    return true;
}

static bool read_peripheral(Core *m, uint32_t at, uint32_t *value) {
    if (at == TIMER_LOW || at == TIMER_HIGH) {
        *value = (m->timer_ns + (int64_t)m->cycles * NS_PER_CYCLE) / 1000 >> (at == TIMER_HIGH ? 32 : 0);
        return true;
    }
    for (uint32_t i = 0; i < m->statuses; i++)
        if (m->status_address[i] == at) return *value = m->status_value[i], true;
    int64_t status = m->statuses < REMEMBERED ? m->read_status(at) : -1;
    if (status < 0) return false;
    m->status_address[m->statuses] = at;
    *value = m->status_value[m->statuses++] = status;
    return true;
}

/* These return the cycles taken, or 0 with nothing changed if the instruction is left to rp2040py. */

static inline int load(Core *m, uint32_t at, int size, uint32_t *into) {
    uint8_t *from = in_memory(m, at);
    if (at & (size - 1)) return 0;
    if (from) {
        uint32_t value = 0;
        memcpy(&value, from, size);
        return *into = value, 2;
    }
    if (size != 4) return 0;
    if (at >> 28 == SIO >> 28) return read_sio(m, at - SIO, into);
    return !read_peripheral(m, at, into) ? 0 : at >> 28 == 4 ? 4 : 2;
}

static inline int store(Core *m, uint32_t at, int size, uint32_t value) {
    uint8_t *to = in_ram(m, at);
    if (at & (size - 1)) return 0;
    if (to) return memcpy(to, &value, size), 2;
    return size == 4 && write_sio(m, at - SIO, value);
}

static inline int move_several(Core *m, uint32_t at, uint32_t list, bool loading) {
    int count = 0;
    uint8_t *place = loading ? in_memory(m, at) : in_ram(m, at);
    if (!place) return 0;
    for (; list; list &= list - 1, count++) {
        uint32_t *reg = m->r + __builtin_ctz(list);
        loading ? memcpy(reg, place + 4 * count, 4) : memcpy(place + 4 * count, reg, 4);
    }
    return 1 + count;
}

static inline uint32_t flagged(Core *m, uint32_t value) { return m->n = value >> 31, m->z = !value, value; }

static inline uint32_t add(Core *m, uint32_t a, uint32_t b, uint32_t carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    m->c = sum >> 32;
    m->v = (~(a ^ b) & (a ^ (uint32_t)sum)) >> 31;
    return flagged(m, sum);
}

enum { LEFT, RIGHT, SIGNED_RIGHT, ROTATE };

static inline uint32_t shift(Core *m, int kind, uint32_t value, uint32_t by) {
    if (!by) return flagged(m, value);
    if (kind == ROTATE) {
        value = value >> (by & 31) | value << (-by & 31);
        return m->c = value >> 31, flagged(m, value);
    }
    if (by > 33) by = 33;
    if (kind == LEFT) return m->c = (uint64_t)value << by >> 32 & 1, flagged(m, (uint64_t)value << by);
    int64_t wide = kind == RIGHT ? (int64_t)value : (int32_t)value;
    return m->c = wide >> (by - 1) & 1, flagged(m, wide >> by);
}

static inline bool holds(Core *m, int condition) {
    switch (condition >> 1) {
    case 0: return m->z != (condition & 1);
    case 1: return m->c != (condition & 1);
    case 2: return m->n != (condition & 1);
    case 3: return m->v != (condition & 1);
    case 4: return (m->c && !m->z) != (condition & 1);
    case 5: return (m->n == m->v) != (condition & 1);
    default: return (m->n == m->v && !m->z) != (condition & 1);
    }
}

static inline int arithmetic(Core *m, int operation, uint32_t *d, uint32_t s) {
    switch (operation) {
    case 0: return *d = flagged(m, *d & s), 1;
    case 1: return *d = flagged(m, *d ^ s), 1;
    case 2 ... 4: return *d = shift(m, operation - 2, *d, s & 255), 1;
    case 5: return *d = add(m, *d, s, m->c), 1;
    case 6: return *d = add(m, *d, ~s, m->c), 1;
    case 7: return *d = shift(m, ROTATE, *d, s & 255), 1;
    case 8: return flagged(m, *d & s), 1;
    case 9: return *d = add(m, 0, ~s, 1), 1;
    case 10: return add(m, *d, ~s, 1), 1;
    case 11: return add(m, *d, s, 0), 1;
    case 12: return *d = flagged(m, *d | s), 1;
    case 13: return *d = flagged(m, *d * s), 1;
    case 14: return *d = flagged(m, *d & ~s), 1;
    default: return *d = flagged(m, ~s), 1;
    }
}

static inline int on_any_register(Core *m, uint32_t op) {
    uint32_t *r = m->r, d = (op >> 4 & 8) | (op & 7), from = op >> 3 & 15;
    uint32_t value = r[from] + (from == PC ? 2 : 0);
    switch (op >> 8 & 3) {
    case 1: return add(m, r[d], ~value, 1), 1;
    case 3:
        if (value >> 28 == 15) return 0; /* the return from an interrupt */
        if (op & 0x80) r[LR] = r[PC] | 1;
        return r[PC] = value & ~1u, 2;
    case 0: value += r[d] + (d == PC ? 2 : 0);
    }
    r[d] = value & ~(d == PC ? 1u : d == SP ? 3u : 0);
    return 1 + (d == PC);
}

static inline int push(Core *m, uint32_t op) {
    uint32_t top = m->r[SP] - 4 * __builtin_popcount(op & 0x1FF), with_link = op >> 8 & 1;
    int cycles = move_several(m, top, (op & 255) | with_link << LR, false);
    return cycles ? (m->r[SP] = top, cycles - with_link) : 0;
}

static inline int pop(Core *m, uint32_t op) {
    uint32_t end = m->r[SP] + 4 * __builtin_popcount(op & 0x1FF), returning = op >> 8 & 1, target = 0;
    if (returning && (!load(m, end - 4, 4, &target) || target >> 28 == 15)) return 0;
    int cycles = move_several(m, m->r[SP], op & 255, true);
    if (cycles && returning) m->r[PC] = target & ~1u;
    return cycles ? (m->r[SP] = end, cycles + 2 * returning) : 0;
}

static inline bool set_mask(Core *m, uint32_t masked) {
    return masked || !m->interrupt_pending ? (m->masked = masked, true) : false;
}

static inline int two_words(Core *m, uint32_t op, uint32_t second) {
    uint32_t *r = m->r;
    if (second >> 12 == 13 || second >> 12 == 15) {
        uint32_t sign = op >> 10 & 1, high = (~(second >> 13 ^ sign) & 1) << 1 | (~(second >> 11 ^ sign) & 1);
        r[LR] = (r[PC] + 2) | 1;
        r[PC] += -sign << 24 | high << 22 | (op & 0x3FF) << 12 | (second & 0x7FF) << 1;
    } else if (op == 0xF3EF && (second & 0xF0FF) == 0x8010) r[second >> 8 & 15] = m->masked;
    else if (op >> 4 == 0xF38 && second == 0x8810) {
        if (!set_mask(m, r[op & 15] & 1)) return 0;
    } else if (op != 0xF3BF) return 0; /* that is a barrier */
    return r[PC] += 2, 3;
}

/* PC is already past the first word. */
static inline int execute(Core *m, uint32_t op, const uint8_t *code) {
    uint32_t *r = m->r, *d = r + (op & 7), s = r[op >> 3 & 7], *upper = r + (op >> 8 & 7);
    uint32_t third = op >> 6 & 7, five = op >> 6 & 31, byte = op & 255;
    int cycles;
    switch (op >> 8) {
    case 0x00 ... 0x07: return *d = shift(m, LEFT, s, five), 1;
    case 0x08 ... 0x17: return *d = shift(m, op >> 11, s, five ? five : 32), 1;
    case 0x18 ... 0x19: return *d = add(m, s, r[third], 0), 1;
    case 0x1A ... 0x1B: return *d = add(m, s, ~r[third], 1), 1;
    case 0x1C ... 0x1D: return *d = add(m, s, third, 0), 1;
    case 0x1E ... 0x1F: return *d = add(m, s, ~third, 1), 1;
    case 0x20 ... 0x27: return *upper = flagged(m, byte), 1;
    case 0x28 ... 0x2F: return add(m, *upper, ~byte, 1), 1;
    case 0x30 ... 0x37: return *upper = add(m, *upper, byte, 0), 1;
    case 0x38 ... 0x3F: return *upper = add(m, *upper, ~byte, 1), 1;
    case 0x40 ... 0x43: return arithmetic(m, op >> 6 & 15, d, s);
    case 0x44 ... 0x47: return on_any_register(m, op);
    case 0x48 ... 0x4F: return load(m, ((r[PC] + 2) & ~3u) + 4 * byte, 4, upper);
    case 0x50 ... 0x51: return store(m, s + r[third], 4, *d);
    case 0x52 ... 0x53: return store(m, s + r[third], 2, *d);
    case 0x54 ... 0x55: return store(m, s + r[third], 1, *d);
    case 0x56 ... 0x57: return (cycles = load(m, s + r[third], 1, d)) ? (*d = (int8_t)*d, cycles) : 0;
    case 0x58 ... 0x59: return load(m, s + r[third], 4, d);
    case 0x5A ... 0x5B: return load(m, s + r[third], 2, d);
    case 0x5C ... 0x5D: return load(m, s + r[third], 1, d);
    case 0x5E ... 0x5F: return (cycles = load(m, s + r[third], 2, d)) ? (*d = (int16_t)*d, cycles) : 0;
    case 0x60 ... 0x67: return store(m, s + 4 * five, 4, *d);
    case 0x68 ... 0x6F: return load(m, s + 4 * five, 4, d);
    case 0x70 ... 0x77: return store(m, s + five, 1, *d);
    case 0x78 ... 0x7F: return load(m, s + five, 1, d);
    case 0x80 ... 0x87: return store(m, s + 2 * five, 2, *d);
    case 0x88 ... 0x8F: return load(m, s + 2 * five, 2, d);
    case 0x90 ... 0x97: return store(m, r[SP] + 4 * byte, 4, *upper);
    case 0x98 ... 0x9F: return load(m, r[SP] + 4 * byte, 4, upper);
    case 0xA0 ... 0xA7: return *upper = ((r[PC] + 2) & ~3u) + 4 * byte, 1;
    case 0xA8 ... 0xAF: return *upper = r[SP] + 4 * byte, 1;
    case 0xB0: return r[SP] += (op & 128 ? -4 : 4) * (op & 127), 1;
    case 0xB2: return *d = op & 128 ? s & (op & 64 ? 0xFF : 0xFFFF) : op & 64 ? (int8_t)s : (int16_t)s, 1;
    case 0xB4 ... 0xB5: return push(m, op);
    case 0xB6: return (op | 16) == 0xB672 && set_mask(m, op >> 4 & 1);
    case 0xBC ... 0xBD: return pop(m, op);
    case 0xBF: return op == 0xBF00;
    case 0xC0 ... 0xCF:
        cycles = move_several(m, *upper, byte, op & 0x800);
        if (cycles && !(byte >> (op >> 8 & 7) & 1)) *upper += 4 * (cycles - 1);
        return cycles;
    case 0xD0 ... 0xDD: return holds(m, op >> 8 & 15) ? (r[PC] += 2 + 2 * (int8_t)byte, 2) : 1;
    case 0xE0 ... 0xE7: return r[PC] += 2 + ((int32_t)(op << 21) >> 20), 2;
    case 0xF0 ... 0xF7: return two_words(m, op, code[2] | code[3] << 8);
    default: return 0;
    }
}

/* Run for so many cycles. Returns false if it stopped sooner, before an instruction that is rp2040py's. */
bool run(Core *m, uint32_t budget) {
    for (m->cycles = m->statuses = 0; m->cycles < budget;) {
        uint32_t at = m->r[PC];
        const uint8_t *code = in_memory(m, at & ~1u);
        m->r[PC] = (at & ~1u) + 2;
        int cycles = code ? execute(m, code[0] | code[1] << 8, code) : 0;
        if (!cycles) return m->r[PC] = at, false;
        m->cycles += cycles;
        if (m->r[SP] < m->lowest_sp) m->lowest_sp = m->r[SP];
    }
    return true;
}
