/* Stands for a user's program under `tandem run`. Its first argument says what it does. */

#include <windows.h>

#include <stdio.h>
#include <wchar.h>

static HANDLE interrupted;

static BOOL WINAPI on_control(DWORD event) {
    return event == CTRL_C_EVENT && SetEvent(interrupted);
}

int wmain(int count, wchar_t **arguments) {
    if (!wcscmp(arguments[1], L"echo")) {
        for (int index = 2; index < count; index++) {
            char text[256];
            WideCharToMultiByte(CP_UTF8, 0, arguments[index], -1, text, sizeof text, NULL, NULL);
            printf("[%s]", text);
        }
        return (int)0xABCD1234;
    }
    if (!wcscmp(arguments[1], L"interrupt")) {
        interrupted = CreateEventW(NULL, TRUE, FALSE, NULL);
        SetConsoleCtrlHandler(on_control, TRUE);
        GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0);
        if (WaitForSingleObject(interrupted, 60000) != WAIT_OBJECT_0)
            return 1;
        /* A launcher that dies of the event does so meanwhile. */
        Sleep(300);
        return 42;
    }
    printf("waiting\n");
    fflush(stdout);
    Sleep(100000);
    printf("outlived its launcher\n");
    return 0;
}
