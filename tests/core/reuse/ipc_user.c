/* Usage: ipc_user shm|sem|msg|mq|named KEY ACTION…
   An action is a number to put in, "get" to print what is there, or "remove". */
#include <fcntl.h>
#include <mqueue.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>

int main(int argc, char **argv) {
    int key = atoi(argv[2]);
    char name[32];
    sprintf(name, "/scicase-test-%d", key);
    for (int at = 3; at < argc; at++) {
        int put = atoi(argv[at]), removes = !strcmp(argv[at], "remove"), got = -1;
        int flags = put ? IPC_CREAT | 0600 : 0, open_flags = put ? O_CREAT | O_RDWR : O_RDWR;
        if (!strcmp(argv[1], "shm")) {
            int id = shmget(key, 4096, flags), *memory = shmat(id, 0, 0);
            if (put) *memory = put;
            else if (removes) shmctl(id, IPC_RMID, 0);
            else if (id >= 0) got = *memory;
        } else if (!strcmp(argv[1], "sem")) {
            int id = semget(key, 1, flags);
            got = semctl(id, 0, put ? SETVAL : removes ? IPC_RMID : GETVAL, put);
        } else if (!strcmp(argv[1], "msg")) {
            int id = msgget(key, flags);
            struct { long type; int number; } message = {1, put};
            if (put) msgsnd(id, &message, sizeof(int), 0);
            else if (removes) msgctl(id, IPC_RMID, 0);
            else if (msgrcv(id, &message, sizeof(int), 0, IPC_NOWAIT) > 0) got = message.number;
        } else if (!strcmp(argv[1], "mq")) {
            struct mq_attr sizes = {0, 1, sizeof(int)};
            mqd_t queue = mq_open(name, open_flags | O_NONBLOCK, 0600, &sizes);
            if (put) mq_send(queue, (char *)&put, sizeof put, 0);
            else if (removes) mq_unlink(name);
            else mq_receive(queue, (char *)&got, sizeof got, 0);
        } else {
            sem_t *semaphore = sem_open(name, open_flags, 0600, put);
            if (removes) sem_unlink(name);
            else if (semaphore != SEM_FAILED) sem_getvalue(semaphore, &got);
        }
        if (!put && !removes) printf("%d\n", got);
    }
    return 0;
}
