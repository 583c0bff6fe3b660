"""FAT32 card images, made and read from the specification alone, without FatFs."""

import shutil
import struct
import subprocess

RESERVED = 32
END_OF_CHAIN = 0x0FFFFFFF
FSCK = shutil.which("fsck.vfat") or shutil.which("fsck.vfat", path="/usr/sbin:/sbin")


def make_image(path, files=None, *, cluster_blocks=1, free_clusters=None):
    """A sparse image, just large enough to be FAT32, with `files` ({8.3 name: bytes}) in its root.

    With `free_clusters`, all the others are marked bad, which fills the card.
    """
    fat_blocks = 520
    first_data = RESERVED + 2 * fat_blocks
    blocks = -(-(first_data + 65_600 * cluster_blocks) // 1024) * 1024
    clusters, size = (blocks - first_data) // cluster_blocks, cluster_blocks * 512
    fat, data = [0x0FFFFFF8, END_OF_CHAIN], bytearray()

    def store(content):
        first, count = len(fat), -(-len(content) // size)
        if not count:
            return 0
        fat.extend([*range(first + 1, first + count), END_OF_CHAIN])
        data.extend(content.ljust(count * size, b"\0"))
        return first

    files = files or {}
    store(bytes(32 * max(len(files), 1)))
    for slot, (name, content) in enumerate(files.items()):
        stem, _, extension = name.partition(".")
        short, first = f"{stem:8}{extension:3}".encode("cp437"), store(content)
        struct.pack_into("<11sB8xH4xHI", data, 32 * slot, short, 0x20, first >> 16, first, len(content))
    last_used, free = len(fat) - 1, clusters + 2 - len(fat)
    if free_clusters is not None:
        fat += [0] * free_clusters + [0x0FFFFFF7] * (free - free_clusters)
        free = free_clusters

    boot = struct.pack(
        "<3s8sHBHB4xB10xI", b"\xeb\x58\x90", b"MSWIN4.1", 512, cluster_blocks, RESERVED, 2, 0xF8, blocks
    )
    boot += struct.pack(
        "<I4xIHH12xBxBI11s8s", fat_blocks, 2, 1, 6, 0x80, 0x29, 1, b"NO NAME    ", b"FAT32   "
    )
    info = struct.pack("<4s480x4sII14x", b"RRaA", b"rrAa", free, last_used)
    head = boot.ljust(510, b"\0") + b"\x55\xaa" + info + b"\x55\xaa"
    table = struct.pack(f"<{len(fat)}I", *fat)
    parts = {0: head, 6: head, RESERVED: table, RESERVED + fat_blocks: table, first_data: data}
    with open(path, "wb") as image:
        image.truncate(blocks * 512)
        for block, content in parts.items():
            image.seek(block * 512)
            image.write(content)
    return path


def files_in(path):
    """{short name: bytes} of the root's files. Fails on a broken chain, or a cluster that is used twice."""
    with open(path, "rb") as image:
        cluster_blocks, reserved, copies, fat_blocks, root = struct.unpack("<13xBHB19xI4xI", image.read(48))
        image.seek(reserved * 512)
        fat, used = image.read(fat_blocks * 512), set()

        def content(cluster, size=None):
            data = bytearray()
            while cluster < 0x0FFFFFF8 if size is None else len(data) < size:
                assert 2 <= cluster < len(fat) // 4, "a chain is broken"
                assert cluster not in used, "a cluster is used twice"
                used.add(cluster)
                image.seek((reserved + copies * fat_blocks + (cluster - 2) * cluster_blocks) * 512)
                data += image.read(cluster_blocks * 512)
                cluster = struct.unpack_from("<I", fat, 4 * cluster)[0] & END_OF_CHAIN
            return bytes(data[:size])

        files = {}
        for short, attributes, high, low, size in struct.iter_unpack("<11sB8xH4xHI", content(root)):
            if short[0] == 0:
                break
            if short[0] != 0xE5 and not attributes & 0x18:
                name = short.decode("cp437")
                files[f"{name[:8].rstrip()}.{name[8:].rstrip()}"] = content(high << 16 | low, size)
        return files


def fsck_findings(path):
    """What `fsck.vfat -n` has to say of an image: no lines if it is clean, or if there is no fsck.vfat."""
    if not FSCK:
        return []
    done = subprocess.run([FSCK, "-n", path], capture_output=True, text=True, errors="replace", timeout=60)
    lines = [line.strip() for line in (done.stdout + done.stderr).splitlines()[1:]]
    return [line for line in lines if line and not line.startswith(str(path))] if done.returncode else []
