/* Passes a file's bytes on without a write call: through a mapping, or a System V object.
 *
 * share map FROM TO | mark FILE | put KEY FROM | get KEY | send KEY FROM | receive KEY
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/shm.h>
#include <unistd.h>

enum { ROOM = 4000 };
static struct { long type; char text[ROOM]; } message = {1};

static size_t load(const char *path) {
    ssize_t size = read(open(path, O_RDONLY), message.text, ROOM - 1);
    return size < 0 ? 0 : size;
}

/* The descriptor is closed first, so that only the mapping ties the process to the file. */
static char *mapped(int file, size_t size) {
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (memory == MAP_FAILED) exit(1);
    return memory;
}

int main(int count, char **words) {
    if (count < 3) return 2;
    const char *verb = words[1];
    key_t key = atoi(words[2]);
    if (!strcmp(verb, "map")) {
        size_t size = load(words[2]);
        int file = open(words[3], O_RDWR | O_CREAT, 0644);
        if (ftruncate(file, size)) return 1;
        memcpy(mapped(file, size), message.text, size);
    } else if (!strcmp(verb, "mark")) {
        if (!load(words[2])) return 1;
        mapped(open(words[2], O_RDWR), 1)[0] ^= 1;
    } else if (!strcmp(verb, "put")) {
        size_t size = load(words[3]);
        memcpy(shmat(shmget(key, ROOM, IPC_CREAT | 0600), NULL, 0), message.text, size + 1);
    } else if (!strcmp(verb, "get")) {
        int segment = shmget(key, ROOM, 0);
        if (segment < 0) return 1;
        char *text = shmat(segment, NULL, 0);
        shmctl(segment, IPC_RMID, NULL);
        return write(1, text, strlen(text)) < 0;
    } else if (!strcmp(verb, "send")) {
        size_t size = load(words[3]);
        return msgsnd(msgget(key, IPC_CREAT | 0600), &message, size, 0) < 0;
    } else {
        int queue = msgget(key, 0);
        ssize_t size = msgrcv(queue, &message, ROOM, 0, IPC_NOWAIT);
        msgctl(queue, IPC_RMID, NULL);
        return size < 0 || write(1, message.text, size) < 0;
    }
    return 0;
}
